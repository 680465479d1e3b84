import { CRC_32_POLYNOMIAL, shiftCrc } from '../../sim/crc.js';
import { FAILED, fields, fromHex, OK, PACKET_SIZE, parseHex, toHex, unescapeBinary } from '../codec.js';
import { controlling, type Handler, type Handlers } from './handler.js';

/** More than any memory of the chip. */
const MAX_CRC_LENGTH = 0x100000;

/** GDB's CRC-32: high bit first, with no final inversion. */
function crc32(bytes: Uint8Array): number {
  return bytes.reduce((crc, byte) => shiftCrc(crc, byte, 8, CRC_32_POLYNOMIAL, 32), 0xffffffff);
}

function write(decode: (data: string) => Uint8Array): Handler {
  return controlling((args, { target }) => {
    const [address, length, data] = fields(args, ',:');
    const start = parseHex(address);
    const bytes = decode(data);
    if (bytes.length !== parseHex(length)) return FAILED;
    return bytes.length === 0 || target.writeMemory(start, bytes) ? OK : FAILED;
  });
}

/** There is no `x`: LLDB 14 and GDB 16 disagree on its reply, and both fall back to `m`. */
export const memoryPackets: Handlers = {
  m(args, { target }) {
    const [address, length] = fields(args, ',').map(parseHex);
    return toHex(target.readMemory(address, Math.min(length, PACKET_SIZE / 2))) || FAILED;
  },
  M: write(fromHex),
  X: write(unescapeBinary),
  qCRC(args, { target }) {
    const [address, length] = fields(args, ',').map(parseHex);
    const bytes = target.readMemory(address, Math.min(length, MAX_CRC_LENGTH));
    return bytes.length === length ? `C${crc32(bytes).toString(16)}` : FAILED;
  },
  vFlashErase: controlling((args, { target }, control) => {
    const [address, length] = fields(args, ',').map(parseHex);
    control.halt();
    return target.eraseFlash(address, length) ? OK : FAILED;
  }),
  vFlashWrite: controlling((args, { target }) => {
    const [address, data] = fields(args, ':');
    const start = parseHex(address);
    const bytes = unescapeBinary(data);
    const inFlash = target.flashRegions.some(
      (region) => start >= region.start && start + bytes.length <= region.start + region.length,
    );
    if (!inFlash) return 'E.memtype';
    return target.writeMemory(start, bytes) ? OK : FAILED;
  }),
  vFlashDone: controlling((_, { target }) => {
    target.finishLoad();
    return OK;
  }),
};
