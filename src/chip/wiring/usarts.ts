import type { Fabric } from '../fabric.js';

export function wireUsarts(fabric: Fabric): void {
  void fabric;
}
