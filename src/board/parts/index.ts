import { checkName, NAME_PATTERN } from '../attached-part.js';
import { InputError } from '../../sim/errors.js';
import {
  choice,
  described,
  entriesOf,
  optional,
  record,
  within,
  type Field,
  type Fields,
} from '../fields.js';
import type { Part } from '../part.js';
import { bldc } from './bldc/bldc.js';
import { button, divider, led } from './discretes.js';
import { i2cEeprom } from './i2c-eeprom.js';
import { i2cRegisters } from './i2c-registers.js';
import type { PartType } from './part-type.js';
import { spiFlash } from './spi-flash.js';
import { dshot, servo } from './throttles.js';

const PART_TYPES: Readonly<Record<string, PartType>> = {
  led,
  button,
  divider,
  'i2c-eeprom': i2cEeprom,
  'i2c-registers': i2cRegisters,
  'spi-flash': spiFlash,
  servo,
  dshot,
  bldc,
};

const TYPE_NAMES = Object.keys(PART_TYPES);
const partName = described('Its name in monitor commands and the VCD.', {
  schema: { type: 'string', pattern: NAME_PATTERN },
  read: checkName,
});

function fieldsOf(type: string): Fields & { name: Field<string | undefined> } {
  return { type: choice(type), name: optional(partName), ...PART_TYPES[type].options };
}

/** Reads `{ type, name, ...options }`. */
export const builtInPart: Field<{ type: string; name: string | undefined; part: Part }> = {
  get schema() {
    return {
      anyOf: TYPE_NAMES.map((type) => described(PART_TYPES[type].about, record(fieldsOf(type))).schema),
    };
  },
  read(value, chip) {
    const given = new Map(entriesOf(value)).get('type');
    if (given === undefined) throw new InputError(`type is missing; accepted: ${TYPE_NAMES.join(', ')}`);
    const type = within('type', () => choice(...TYPE_NAMES).read(given));
    const options = record(fieldsOf(type)).read(value, chip);
    PART_TYPES[type].check?.(options);
    return { type, name: options.name, part: (part) => PART_TYPES[type].attach(part, options) };
  },
};
