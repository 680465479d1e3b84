import type { Field } from '../../../sim/register.js';
import type { I2cRegisters } from './registers.js';

/** SMBus 2.0, appendix C. */
const SMBUS_HOST = 0b0001000;
const ALERT_RESPONSE = 0b0001100;
const DEVICE_DEFAULT = 0b1100001;

/** Whether the byte is the first of a 10-bit address. */
export function isHeader(byte: number): boolean {
  return (byte & 0xf8) === 0xf0;
}

export function isOwnHeader({ oaddr1 }: I2cRegisters, byte: number): boolean {
  return oaddr1.ADDR1MODE.on && isHeader(byte) && ((byte >>> 1) & 3) === oaddr1.ADDR1.value >>> 8;
}

/** Whether a slave answers to this 7-bit address byte: true, or the flag that tells which address it was. */
export function matchAddress(registers: I2cRegisters, byte: number): Field | boolean {
  const { ctrl1, oaddr1, oaddr2, sts1, sts2 } = registers;
  const address = byte >>> 1;
  if (address === 0) return byte === 0 && ctrl1.GCAEN.on && sts2.GCADDRF;
  if (!oaddr1.ADDR1MODE.on) {
    if (address === ((oaddr1.ADDR1.value >>> 1) & 0x7f)) return true;
    if (oaddr2.ADDR2EN.on && address === oaddr2.ADDR2.value) return sts2.ADDR2F;
  }
  if (!ctrl1.PERMODE.on) return false;
  if (ctrl1.SMBMODE.on) return ctrl1.ARPEN.on && address === SMBUS_HOST && sts2.HOSTADDRF;
  if (address === ALERT_RESPONSE) return ctrl1.SMBALERT.on && sts1.ALERTF;
  return ctrl1.ARPEN.on && address === DEVICE_DEFAULT && sts2.DEVADDRF;
}
