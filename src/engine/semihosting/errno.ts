/** newlib's numbers, which firmware compares with whatever the host's are. */
export const ERRNO = {
  EPERM: 1,
  ENOENT: 2,
  EIO: 5,
  EBADF: 9,
  EACCES: 13,
  EFAULT: 14,
  EEXIST: 17,
  ENOTDIR: 20,
  EISDIR: 21,
  EINVAL: 22,
  EMFILE: 24,
  EFBIG: 27,
  ENOSPC: 28,
  ESPIPE: 29,
  EROFS: 30,
  ENOSYS: 88,
  ENAMETOOLONG: 91,
  ELOOP: 92,
} as const;

/** Why a call failed. Plain data, since history logs it. `warning` is for a failure that the user should see. */
export interface Failure {
  readonly code: keyof typeof ERRNO;
  readonly warning?: string;
}

export class CallFailed extends Error {
  constructor(readonly failure: Failure) {
    super(failure.code);
  }
}

export function fail(code: Failure['code'], warning?: string): never {
  throw new CallFailed({ code, warning });
}

/** Takes our own failures and the host's. Anything else is a bug, and is thrown on. */
export function failureOf(error: unknown): Failure {
  if (error instanceof CallFailed) return error.failure;
  const { code, syscall } = error as NodeJS.ErrnoException;
  if (code === undefined || syscall === undefined) throw error;
  return { code: Object.hasOwn(ERRNO, code) ? (code as Failure['code']) : 'EIO' };
}
