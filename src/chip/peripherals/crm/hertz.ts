export function formatHertz(hz: number): string {
  const [unit, scale] = hz >= 1e6 ? ['MHz', 1e6] : hz >= 1e3 ? ['kHz', 1e3] : ['Hz', 1];
  return `${Number((hz / scale).toFixed(6))} ${unit}`;
}
