// Reads an app's source for the values that it compares inputs with, and for its own error messages.

const TOKEN = /\/\/.*|\/\*[^]*?\*\/|(['"`])((?:\\.|(?!\1)[^\\\n])*)\1|(?<![\w$.])\d[\d_]*(?:\.\d+)?(?:e\d+)?(?![\w.])|\b[A-Z][A-Z_]*\d[A-Z\d_]*(?=\s*:)/g;
const BEFORE_NO_VALUE = /(\b(from|import|require|code|message)|Error|typeof [\w$.]+ [!=]==?)\s*[:(]?\s*$/;
const BEFORE_SECRET = /secret|passw|token|api_?key|credential|bearer|process\.env/i;
/** An input must never send the app to a host or a file. */
const ADDRESS = /:\/\/|^[./~\\]|^localhost|^[\w-]+(\.[\w-]+)+(:\d+)?(\/|$)/;
const MAX_CHARS = 24;

/** Short strings and numbers, with none that may be a secret or an address. @param {string} source */
export function literalsIn(source) {
  /** @type {Set<string | number>} */
  const found = new Set();
  for (const { 0: token, 1: quote, 2: text, index } of source.matchAll(TOKEN)) {
    const before = source.slice(Math.max(0, index - 48), index).replace(/^[^]*[\n;]/, '');
    if (token.startsWith('/') || BEFORE_NO_VALUE.test(before) || BEFORE_SECRET.test(before)) continue;
    if (!quote) found.add(/^\d/.test(token) ? Number(token.replaceAll('_', '')) : token);
    else if (text && text.length <= MAX_CHARS && !/\\|\$\{|\s\S+\s/.test(text) && !ADDRESS.test(text)) found.add(text);
  }
  return [...found].filter((it) => typeof it === 'string' || Number.isFinite(it));
}

/**
 * How each message starts that the app itself gives to an INTERNAL_SERVER_ERROR. One that only
 * passes on a caught failure does not count.
 * @param {string} source
 */
export function deliberateMessages(source) {
  return [...source.matchAll(/new\s+(?:[\w$]+\.)?TRPCError\(\s*\{([^]{0,400}?)\}\s*\)/g)].flatMap(({ 1: fields, index }) => {
    const isPassedOn = /\bcause\b/.test(fields) || /\bcatch\b|\.ok\b/.test(source.slice(Math.max(0, index - 200), index));
    if (isPassedOn || !fields.includes('INTERNAL_SERVER_ERROR')) return [];
    if (!/\bmessage\b/.test(fields)) return ['INTERNAL_SERVER_ERROR'];
    const start = fields.match(/\bmessage\s*:\s*(['"`])((?:(?!\1|\$\{)[^\\\n])*)/)?.[2] ?? '';
    return start.length >= 4 ? [start] : [];
  });
}
