import type { Fabric } from '../fabric.js';

export function wireAnalog(fabric: Fabric): void {
  void fabric;
}
