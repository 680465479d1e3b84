// Tags and values are from "Addenda to, and Errata in, the ABI for the Arm Architecture", section 3.
const TAG_CPU_RAW_NAME = 4;
const TAG_CPU_NAME = 5;
const TAG_CPU_ARCH = 6;
const TAG_CPU_ARCH_PROFILE = 7;
const TAG_COMPATIBILITY = 32;
const ARCH_V7 = 10;
const ARCH_V8 = 14;
/** The format's version, a length, the vendor `aeabi`, the tag for the whole file, and another length. */
const PREAMBLE = /^A.{4}aeabi\0[\cA].{4}/s;
const MAX_LENGTH = 1024;

/** Names the processor that `.ARM.attributes` asks for, if a Cortex-M4 cannot stand in for it. */
export function foreignProcessor(attributes: Uint8Array, entry: number): string | undefined {
  const tags = readTags(attributes.subarray(0, MAX_LENGTH));
  const architecture = tags.get(TAG_CPU_ARCH);
  const profile = String.fromCharCode(tags.get(TAG_CPU_ARCH_PROFILE) ?? 0);
  if (profile === 'A' || profile === 'R') return `a Cortex-${profile} processor`;
  if (architecture === undefined) return undefined;
  if (architecture >= ARCH_V8) return 'an Armv8 processor';
  // Thumb code for an old core runs, but an even entry point means Arm instructions.
  if (architecture < ARCH_V7 && entry % 2 === 0) return 'a processor with the 32-bit Arm instruction set';
  return undefined;
}

/** The numeric tags. Whatever cannot be understood is left out, as attributes are optional. */
function readTags(bytes: Uint8Array): Map<number, number> {
  const tags = new Map<number, number>();
  let at = PREAMBLE.exec(String.fromCharCode(...bytes))?.[0].length ?? bytes.length;
  while (at < bytes.length && !tags.has(TAG_CPU_ARCH_PROFILE)) {
    const tag = bytes[at++];
    if (tag === TAG_CPU_RAW_NAME || tag === TAG_CPU_NAME || (tag > TAG_COMPATIBILITY && tag % 2 === 1)) {
      while (bytes[at++]);
    } else if (tag === TAG_CPU_ARCH || tag === TAG_CPU_ARCH_PROFILE) {
      tags.set(tag, bytes[at++]);
    } else {
      // Linkers write these two before any other number.
      break;
    }
  }
  return tags;
}
