export { InputError } from './sim/errors.js';
