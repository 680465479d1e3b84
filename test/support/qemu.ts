import { spawnSync } from 'node:child_process';

/** A Cortex-M4 with flash and SRAM where ours are. Semihosting output goes to stdout. */
export const QEMU_ARGUMENTS = [
  ...['-M', 'netduinoplus2', '-display', 'none', '-monitor', 'none', '-serial', 'none'],
  ...['-chardev', 'stdio,id=out', '-semihosting-config', 'enable=on,target=native,chardev=out,userspace=on'],
];

export function runOnQemu(elf: string): string {
  const { status, stdout, stderr } = spawnSync('qemu-system-arm', [...QEMU_ARGUMENTS, '-kernel', elf], {
    encoding: 'latin1',
    stdio: ['ignore', 'pipe', 'pipe'],
    timeout: 20_000,
    killSignal: 'SIGKILL',
    maxBuffer: 1 << 26,
  });
  if (status !== 0) throw new Error(`QEMU ended with ${status}: ${stderr}${stdout.slice(-500)}`);
  return stdout;
}
