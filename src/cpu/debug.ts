export type WatchKind = 'write' | 'read' | 'access';

export interface Watchpoint {
  readonly kind: WatchKind;
  readonly address: number;
  readonly length: number;
}

/** The core's registers as a debugger names them. The first 16 are in the order of their numbers. */
export const REGISTER_NAMES = [
  ...['r0', 'r1', 'r2', 'r3', 'r4', 'r5', 'r6', 'r7', 'r8', 'r9', 'r10', 'r11', 'r12', 'sp', 'lr', 'pc'],
  ...['xpsr', 'msp', 'psp', 'primask', 'basepri', 'faultmask', 'control'],
] as const;

export type RegisterName = (typeof REGISTER_NAMES)[number];
