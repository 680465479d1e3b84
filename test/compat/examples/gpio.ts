import { MILLISECOND } from '../../../src/sim/time.js';
import type { Examples } from '../example.js';

export default {
  led_toggle: {
    shows: 'LED2, LED3 and LED4 toggle in turn, 200 ms apart.',
    check(board) {
      board.lights(['LED2'], '50ms');
      const start = board.now;
      board.lights(['LED2', 'LED3']);
      board.lights(['LED2', 'LED3', 'LED4']);
      board.lights(['LED3', 'LED4']);
      board.near('the time for three toggles', board.now - start, 600 * MILLISECOND, MILLISECOND);
      board.outputs('PF6', 1 / 1.2, 50);
    },
  },
} satisfies Examples;
