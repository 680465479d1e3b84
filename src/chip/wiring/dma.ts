import type { Fabric } from '../fabric.js';

export function wireDma(fabric: Fabric): void {
  void fabric;
}
