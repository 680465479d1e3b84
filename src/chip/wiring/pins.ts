import type { Fabric } from '../fabric.js';

export function wirePins(fabric: Fabric): void {
  void fabric;
}
