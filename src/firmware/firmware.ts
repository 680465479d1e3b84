import {
  BOOT_MEMORY_BASE,
  BOOT_MEMORY_SIZE,
  FLASH_BASE,
  SRAM_BASE,
  USER_DATA_BASE,
  USER_DATA_SIZE,
} from '../chip/memory-map.js';
import type { PartNumber } from '../chip/parts.js';
import { InputError } from '../sim/errors.js';
import { hex } from '../sim/format.js';
import { endOf, type Image, type Segment } from './image.js';
import { startsWithVectors } from './read.js';
import { Symbols } from './symbols.js';

/** VTOR's low seven bits are zero. */
const VECTOR_ALIGNMENT = 128;

/** Images that fit a part together. */
export interface Firmware {
  readonly images: readonly Image[];
  /** In order of address, with those linked at the boot alias moved to flash. */
  readonly segments: readonly Segment[];
  readonly symbols: Symbols;
  /** The first vector table, in flash or else in SRAM. */
  readonly vectorTable: number | undefined;
}

interface Placed extends Segment {
  readonly image: Image;
}

/** Throws `InputError` if the images overlap or do not fit. */
export function placeImages(images: readonly Image[], part: PartNumber): Firmware {
  const segments = images
    .flatMap((image) =>
      image.segments.map((segment): Placed => {
        const aliased = segment.address < part.flashSize;
        return { ...segment, image, address: segment.address + (aliased ? FLASH_BASE : 0) };
      }),
    )
    .sort((a, b) => a.address - b.address);
  segments.forEach((segment, index) => {
    checkFit(segment, part);
    const before = segments[index - 1];
    if (index > 0 && endOf(before) > segment.address) {
      throw new InputError(
        `${segment.image.name}: ${describe(segment)} overlaps ${describe(before)} of ${before.image.name}`,
      );
    }
  });
  const vectors = segments.find(
    ({ address, bytes }) => address % VECTOR_ALIGNMENT === 0 && startsWithVectors(bytes),
  );
  return { images, segments, symbols: new Symbols(images), vectorTable: vectors?.address };
}

function checkFit(segment: Placed, part: PartNumber): void {
  const regions = [
    { name: 'flash', start: FLASH_BASE, size: part.flashSize },
    { name: 'SRAM', start: SRAM_BASE, size: part.sramSize },
    { name: 'boot memory', start: BOOT_MEMORY_BASE, size: BOOT_MEMORY_SIZE },
    { name: 'user system data', start: USER_DATA_BASE, size: USER_DATA_SIZE },
  ];
  const home = regions.find(({ start, size }) => segment.address >= start && segment.address < start + size);
  if (home && endOf(segment) <= home.start + home.size) return;
  const room = (home ? [home] : regions.slice(0, 2))
    .map(({ name, start, size }) => `${size / 1024} KB of ${name} at ${hex(start)}`)
    .join(' and ');
  throw new InputError(
    `${segment.image.name}: ${describe(segment)} does not fit the ${part.name}, which has ${room}`,
  );
}

function describe(segment: Segment): string {
  return `${segment.place ?? 'the image'} (${hex(segment.address)} to ${hex(endOf(segment) - 1)})`;
}
