// Learns what a hand-written parser takes, by calling it and watching which keys it reads.
import { literalsIn } from './literals.mjs';
import { rich } from './parts.mjs';

/** @typedef {import('./parts.mjs').Schema} Schema */
/** @typedef {{value: unknown, schema: Schema}} Sample */

const MAX_TRIES = 3000;
const MAX_MILLISECONDS = 1000;
const MAX_KEYS = 24;

/** @type {Sample[]} */
const SAMPLES = [
  { value: 'sample-text', schema: { type: 'string' } },
  { value: 1, schema: { type: 'number' } },
  { value: true, schema: { type: 'boolean' } },
  { value: ['a'], schema: { type: 'array', items: { type: 'string' } } },
  { value: [1], schema: { type: 'array', items: { type: 'number' } } },
  { value: 'a@example.invalid', schema: { type: 'string', format: 'email' } },
  { value: '00000000-0000-4000-8000-000000000000', schema: { type: 'string', format: 'uuid' } },
  { value: '2024-01-15', schema: { type: 'string', format: 'date' } },
  { value: new Date(0), schema: rich('date') },
  { value: {}, schema: { type: 'object' } },
];

/** The function that tRPC itself would call. @param {any} parser @returns {(value: unknown) => unknown} */
function parseFunction(parser) {
  if (typeof parser === 'function' && !parser.assert) return parser;
  const method = ['parseAsync', 'parse', 'validateSync', 'create', 'assert'].find((name) => typeof parser?.[name] === 'function');
  if (method) return (value) => parser[method](value);
  return async (value) => {
    if ((await parser['~standard'].validate(value)).issues) throw new Error('refused');
  };
}

/** Each accepted sample, but a format only where plain text is refused. @param {Sample[]} accepted @returns {Schema} */
function either(accepted) {
  const takesText = accepted.includes(SAMPLES[0]);
  const schemas = accepted.filter(({ value }) => !takesText || typeof value !== 'string' || value === SAMPLES[0].value).map((it) => it.schema);
  return schemas.length === 1 ? schemas[0] : { anyOf: schemas };
}

/** @param {string} resolver Its source. */
function keysReadBy(resolver) {
  const members = [...resolver.matchAll(/\binput\??\.(\w+)\b(?!\()/g)].map((match) => match[1]);
  const taken = resolver.match(/\{([\w\s,]+)\}\s*=\s*(?:\w+\.)?input\b|\binput\s*:\s*\{([\w\s,]+)\}/);
  return [...members, ...((taken?.[1] ?? taken?.[2])?.match(/\w+/g) ?? [])].filter((key) => key !== 'length');
}

/** @param {any} parser @param {string[]} code Gets its source. @param {string} resolver */
export async function fromParser(parser, code, resolver) {
  const parse = parseFunction(parser);
  const source = String(typeof parser === 'function' ? parser : (parser?.parse ?? ''));
  code.push(source);
  const words = literalsIn(source).filter((it) => typeof it === 'string');
  const samples = [...SAMPLES, ...words.slice(0, 12).map((word) => ({ value: word, schema: { enum: [word] } }))];
  const deadline = Date.now() + MAX_MILLISECONDS;
  /** @type {Set<string>} */
  const keys = new Set();
  let tries = 0;

  /** @param {unknown} value @returns {Promise<string | undefined>} The refusal, if any. */
  const refusal = async (value) => {
    if (++tries > MAX_TRIES || (tries > 200 && Date.now() > deadline)) return 'no time is left';
    try {
      await parse(value);
      return undefined;
    } catch (error) {
      return String(error);
    }
  };
  /** @param {Record<string, unknown>} fields */
  const refusalOfObject = async (fields) => {
    const read = new Set();
    /** @type {(method: 'get' | 'has') => (target: object, key: string | symbol) => any} */
    const watch = (method) => (target, key) => {
      if (typeof key === 'string' && key !== 'then' && key !== 'toJSON' && !(key in {}) && keys.size < MAX_KEYS) read.add(key) && keys.add(key);
      return Reflect[method](target, key);
    };
    const message = await refusal(new Proxy({ ...fields }, { get: watch('get'), has: watch('has') }));
    return message && `${read.size} ${message}`;
  };
  /** @param {(value: unknown) => Promise<string | undefined>} check */
  const accepted = async (check) => {
    const found = [];
    for (const sample of samples) if (!(await check(sample.value))) found.push(sample);
    return found;
  };

  // A new refusal, or one more key read, shows that a change got further.
  const outcomes = new Set();
  /** @type {Record<string, unknown>[]} */
  const queue = [{}];
  let example = (await refusalOfObject({})) ? undefined : {};
  for (let fields; !example && tries < MAX_TRIES && (fields = queue.pop()); ) {
    for (const { value } of samples) {
      const unset = [...keys].filter((key) => !(key in fields));
      const changes = [Object.fromEntries(unset.map((key) => [key, value])), ...[...keys].map((key) => ({ [key]: value }))];
      for (const change of changes) {
        const candidate = { ...fields, ...change };
        const outcome = example ? '' : await refusalOfObject(candidate);
        if (outcome === undefined) example = candidate;
        else if (!outcomes.has(outcome)) outcomes.add(outcome) && queue.unshift(candidate);
      }
    }
  }
  if (!example || keys.size === 0) {
    const plain = keys.size ? [] : await accepted(refusal);
    if (plain.length && plain.length < samples.length) return { schema: either(plain), isWhole: true };
    // It takes anything, or nothing that was tried. The generator then guesses.
    for (const key of keysReadBy(resolver)) keys.add(key);
    const properties = Object.fromEntries([...keys].map((key) => [key, {}]));
    return { schema: keys.size ? { type: 'object', properties, required: [...keys] } : {}, isWhole: false };
  }
  /** @type {Schema} */
  const schema = { type: 'object', properties: {}, required: [] };
  for (const key of keys) {
    const found = await accepted((value) => refusalOfObject({ ...example, [key]: value }));
    schema.properties[key] = found.length && found.length < samples.length ? either(found) : {};
    if (await refusalOfObject({ ...example, [key]: undefined })) schema.required.push(key);
  }
  return { schema, isWhole: true };
}
