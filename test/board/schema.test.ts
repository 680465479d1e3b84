import { expect, test } from 'vitest';
import { z } from 'zod';
import { boardFileSchema } from '../../src/board/file-format.js';
import { NAMED_BOARDS } from '../../src/board/named-boards.js';

// To refresh it: npx vitest run test/board/schema.test.ts -u
test('the published schema is current', async () => {
  await expect(`${JSON.stringify(boardFileSchema(), null, 2)}\n`).toMatchFileSnapshot(
    '../../docs/board.schema.json',
  );
});

test('a JSON Schema validator accepts good boards and refuses misspelt ones', () => {
  const validator = z.fromJSONSchema(boardFileSchema());
  const valid = (board: object) => validator.safeParse(board).success;
  const dshot = { type: 'dshot', pin: 'PB4', rate: 300, throttle: [0, '500@3s'] };
  expect(valid(NAMED_BOARDS['at-start-f421'])).toBe(true);
  expect(valid({ wires: [['PA2', 'PB7']], pins: { PA0: [0, '1@1s'] }, parts: [dshot] })).toBe(true);
  expect(valid({ wire: [] })).toBe(false);
  expect(valid({ parts: [{ ...dshot, rate: 301 }] })).toBe(false);
  expect(valid({ parts: [{ type: 'led' }] })).toBe(false);
});
