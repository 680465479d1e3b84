import type { Fabric } from '../fabric.js';

export function wireMemories(fabric: Fabric): void {
  void fabric;
}
