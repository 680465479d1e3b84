import type { Fabric } from '../fabric.js';

export function wireTimers(fabric: Fabric): void {
  void fabric;
}
