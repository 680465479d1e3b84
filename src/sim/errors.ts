/** Bad input from a user. The message names the file, option or value and the cause; it is shown as is. */
export class InputError extends Error {
  override readonly name = 'InputError';
}
