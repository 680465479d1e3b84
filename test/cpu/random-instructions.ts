/** Random instructions as assembly text, so that the encodings are the assembler's and not our decoder's. */

type Random = (bound: number) => number;

const CONDITIONS = 'eq ne cs cc mi pl vs vc hi ls ge lt gt le'.split(' ');

/**
 * `(a|b)` is a choice, `[low:high]` or `[low:high:step]` a number, `?` the place of a condition, R a register,
 * L a low one, D and E two different ones, K a modified immediate and H a shift.
 */
const COMPUTING = [
  '(and|bic|orr|orn|eor|add|adc|sbc|sub|rsb)(s|)? R, R, (#K|R|R, H)',
  '(mov|mvn)(s|)? R, (#K|R|R, H)',
  '(tst|teq|cmp|cmn)? R, (#K|R|R, H)',
  '(and|bic|orr|eor|add|adc|sbc|sub|lsl|lsr|asr|ror|mvn|mov|neg)(s|)? L, L',
  '(add|sub)(s|)? L, (L, L|L, #[0:7]|#[0:255])',
  '(tst|cmp|cmn)? L, L',
  'cmp? L, #[0:255]',
  'mov(s|)? L, #[0:255]',
  '(lsl|lsr|asr)(s|)? L, L, #[1:31]',
  '(lsl|lsr|asr|ror)(s|)? R, R, R',
  '(add|mov|cmp)? R, R',
  '(addw|subw)? R, R, #[0:4095]',
  '(movw|movt)? R, #[0:65535]',
  '(sbfx|ubfx|bfi)? R, R, #([0:16], #[1:16]|[0:1], #31|31, #1)',
  'bfc? R, #[0:16], #[1:16]',
  '(sxtb|sxth|uxtb|uxth|rev|rev16|revsh)? L, L',
  '(s|u)xt(b|h|b16)? R, R, ror #[0:24:8]',
  '(s|u)xta(b|h|b16)? R, R, R, ror #[0:24:8]',
  '(rev|rev16|revsh|rbit|clz)? R, R',
  '(pkhbt? R, R, R, lsl #[0:31]|pkhtb? R, R, R, asr #[1:32])',
  '(ssat? R, #[1:32]|usat? R, #[0:31]), R, (lsl #[0:31]|asr #[1:31]|lsl #0)',
  '(ssat16? R, #[1:16]|usat16? R, #[0:15]), R',
  '(qadd|qsub|qdadd|qdsub|sel|usad8)? R, R, R',
  '(s|q|sh|u|uq|uh)(add16|asx|sax|sub16|add8|sub8)? R, R, R',
  '(s|u)(add16|asx|sax|sub16|add8|sub8)? R, R, R',
  '(mul|sdiv|udiv)? R, R, R',
  '(smul(b|t|w)(b|t)|smu(a|s)d(x|)|smmul(r|))? R, R, R',
  '(mla|mls|usada8|smla(b|t|w)(b|t)|sml(a|s)d(x|)|smml(a|s)(r|))? R, R, R, R',
  '((s|u)(mull|mlal)|umaal|smlal(b|t)(b|t)|sml(a|s)ld(x|))? D, E, R, R',
  'mrs? R, apsr',
  'msr? apsr_(nzcvq|g|nzcvqg), R',
  '(nop|yield|clrex|dmb|dsb|isb)?',
];

/** r12 points into the scratch memory, and is put back there after each case. */
const TRANSFERS = [
  '(ldr(|b|h|sb|sh)|str(|b|h))? R, <r12, #[-40:40]>(|!)',
  '(ldr(|b|h|sb|sh)|str(|b|h))? R, <r12>, #[-20:20]',
  '(ldr(|b|h|sb|sh)|str(|b|h))t? R, <r12, #[0:40]>',
];

const SEQUENCES = [
  'mov r6, r12; and r7, r7, #31; (ldr(|b|h|sb|sh)|str(|b|h)) L, <r6, r7(|, lsl #[1:2])>',
  'mov r6, r12; (ldr|str)(|b|h) L, <r6, #[0:28:4]>',
  'bic r12, #3; (ldrd|strd) D, E, (<r12, #[-40:40:4]>(|!)|<r12>, #[-16:16:4])',
  'bic r12, #3; (ldm|stm)(ia|db) r12(|!), {r[0:2], r[3:5], r[6:11]}',
  'bic r7, r12, #3; (ldm|stm)ia r7!, {r[0:2], r[3:6]}',
  'bic r7, r12, #3; ldm r7, {r[0:6], r7}',
  'push {r[0:3], r[4:11]}; str L, <sp, #4>; ldr L, <sp>; pop {r[0:3], r[4:11]}',
  'sub sp, #[4:64:4]; mov r11, sp; add L, sp, #[0:64:4]; ldr r10, =_estack - 256; mov sp, r10; sub.w sp, sp, #0',
  'bic r12, #3; (ldrex R, <r12>; (clrex|nop); strex|ldrexb R, <r12>; strexb|ldrexh R, <r12>; strexh) D, E, <r12>',
  'muls r3, L, r3',
  'adr(.w|.w) R, 2f; adr.w R, 1b; ldr(|b|h|sb|sh).w R, 1b; 2:',
  'bC(.n|.w) 2f; adds L, #1; 2:',
  'cmp R, R; bC 2f; adds L, #1; 2: bC 3f; subs L, #1; 3:',
  'cb(n|)z L, 2f; adds L, #1; 2:',
  'and r7, #1; tbb <pc, r7>; 2: .byte 1, 2; adds L, #1; adds L, #2',
  'and r7, #1; tbh <pc, r7, lsl #1>; 2: .hword 2, 3; adds L, #1; adds L, #2',
  'and r7, #2; add pc, r7; nop; adds L, #1; adds L, #2',
  'ldr r7, =2f + 1; (bx r7|blx r7|mov pc, r7|push {r7}; pop {pc}|str r7, <sp, #-4>!; ldr pc, <sp>, #4); adds L, #1; 2:',
];

function modifiedImmediate(random: Random): number {
  const byte = random(256);
  return (random(2) ? byte * [1, 0x10001, 0x1000100, 0x1010101][random(4)] : byte << random(25)) >>> 0;
}

function expand(template: string, random: Random, condition = ''): string {
  const pick = <T>(items: readonly T[]): T => items[random(items.length)];
  let text = template.replace(/H/g, '(lsl #[0:31]|lsr #[1:32]|asr #[1:32]|ror #[1:31]|rrx)');
  while (text.includes('(')) text = text.replace(/\(([^()]*)\)/, (_, choices) => pick(choices.split('|')));
  const first = random(12);
  const letters: Record<string, () => string | number> = {
    R: () => `r${random(12)}`,
    L: () => `r${random(8)}`,
    D: () => `r${first}`,
    E: () => `r${(first + 1 + random(11)) % 12}`,
    K: () => modifiedImmediate(random),
    C: () => pick(CONDITIONS),
    '?': () => condition,
    '<': () => '[',
    '>': () => ']',
  };
  return text
    .replace(
      /\[(-?\d+):(\d+)(?::(\d+))?\]/g,
      (_, low, high, step = 1) => `${+low + step * random((high - low) / step + 1)}`,
    )
    .replace(/[RLDEKC?<>]/g, (letter) => `${letters[letter]()}`);
}

function single(random: Random, condition?: string): string {
  const templates = random(8) ? COMPUTING : TRANSFERS;
  return expand(templates[random(templates.length)], random, condition);
}

function itBlock(random: Random): string {
  const code = random(CONDITIONS.length);
  const elses = Array.from({ length: 1 + random(4) }, (_, i) => (i === 0 ? 0 : random(2)));
  const suffix = elses.map((isElse) => 'te'[isElse]).join('');
  return [
    `i${suffix} ${CONDITIONS[code]}`,
    ...elses.map((isElse) => single(random, CONDITIONS[code ^ isElse])),
  ].join('; ');
}

export function randomCase(random: Random): string {
  const piece = (): string => {
    const kind = random(8);
    return kind === 0
      ? itBlock(random)
      : kind === 1
        ? expand(SEQUENCES[random(SEQUENCES.length)], random)
        : single(random);
  };
  return Array.from({ length: 1 + random(4) }, piece).join('; ');
}

/** Values at the edges of each width, where mistakes live. */
export function randomWord(random: Random): number {
  const edges = [0, 1, 2, 0x7f, 0x80, 0xff, 0x7fff, 0x8000, 0xffff, 31, 32, 33];
  const half = (): number => (random(2) ? edges[random(edges.length)] : random(0x10000));
  return [half() * 0x10000 + half(), half(), -half() >>> 0, 0x80000000, 0x7fffffff, random(2 ** 32)][
    random(random(2) ? 6 : 1)
  ];
}
