export const CRC_32_POLYNOMIAL = 0x04c11db7;

/** Shifts the low `count` bits of `data`, highest first, through a CRC that is `width` bits wide. */
export function shiftCrc(
  crc: number,
  data: number,
  count: number,
  polynomial: number,
  width: number,
): number {
  const unused = 32 - width;
  const taps = polynomial << unused;
  let value = (crc << unused) ^ (data << (32 - count));
  for (let i = 0; i < count; i++) value = (value << 1) ^ ((value >> 31) & taps);
  return value >>> unused;
}
