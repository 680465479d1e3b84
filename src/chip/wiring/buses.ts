import type { Fabric } from '../fabric.js';

export function wireBuses(fabric: Fabric): void {
  void fabric;
}
