import { Board } from '../../src/board/board.js';
import { chipOptions, type BoardSettings } from '../../src/board/settings.js';
import { ChipRig } from '../support/chip.js';

export class BoardRig extends ChipRig {
  readonly board = new Board(this.chip);

  constructor(settings: BoardSettings = {}) {
    super(chipOptions(settings));
    this.board.apply(settings);
  }

  edges(pin: string): [time: number, high: boolean][] {
    return this.record(this.board.net(pin).high);
  }

  level(pin: string): boolean | undefined {
    return this.board.read(pin).level;
  }
}
