// Validators that describe themselves: ArkType, any with Standard JSON Schema, and Yup.
import * as parts from './parts.mjs';

/** @typedef {import('./parts.mjs').Schema} Schema */
/** @typedef {import('./parts.mjs').Walk} Walk */

/** What ArkType asks for each part that JSON Schema cannot say. @param {any} part @param {Walk} walk @returns {Schema} */
function arkTypeFallback(part, walk) {
  if (part.code === 'date') {
    const date = parts.rich('date');
    if (part.after) parts.limitValue(date, 'min', part.after);
    if (part.before) parts.limitValue(date, 'max', part.before);
    return date;
  }
  if (part.code === 'domain' && part.domain === 'bigint') return parts.rich('bigint');
  if (part.code === 'unit') return part.unit === undefined ? parts.rich('undefined') : parts.constants([part.unit]);
  if (part.code === 'proto') return parts.instanceOf(part.proto);
  walk.noteCode(part.predicate);
  return part.code === 'morph' && walk.side === 'output' ? {} : part.base;
}

/** @param {any} validator @param {Walk} walk @returns {Schema} */
export function fromStandard(validator, walk) {
  const fallback = (/** @type {unknown} */ part) => arkTypeFallback(part, walk);
  const document = validator.toJsonSchema
    ? (validator[walk.side === 'input' ? 'in' : 'out'] ?? validator).toJsonSchema({ fallback })
    : validator['~standard'].jsonSchema[walk.side]({ target: 'draft-2020-12' });
  // Each document has its own `$defs`, and the description has one for all.
  /** @type {Map<string, Schema>} */
  const targets = new Map();
  /** @type {(value: any) => any} */
  const copy = (value) => {
    if (Array.isArray(value)) return value.map(copy);
    if (typeof value !== 'object' || value === null) return typeof value === 'bigint' ? Number(value) : value;
    if (typeof value.$ref === 'string') {
      if (!targets.has(value.$ref)) targets.set(value.$ref, {});
      return walk.define(targets.get(value.$ref) ?? {});
    }
    const kept = Object.entries(value).filter(([key]) => key !== '$schema' && key !== '$defs');
    return Object.fromEntries(kept.map(([key, member]) => [key, copy(member)]));
  };
  const schema = copy(document);
  for (const [reference, target] of targets) {
    const keys = reference.split('/').slice(1).map((key) => key.replaceAll('~1', '/').replaceAll('~0', '~'));
    Object.assign(target, copy(keys.reduce((parent, key) => parent?.[key], document) ?? {}));
  }
  return schema;
}

/** @param {any} validator @param {Walk} walk @returns {Schema} */
export function fromYup(validator, walk) {
  // Yup casts what it is given, so its outputs promise little.
  if (walk.side === 'output' || validator.type === 'lazy') return {};
  const tests = validator.tests.map((/** @type {any} */ test) => test.OPTIONS ?? {});
  /** @type {Record<string, () => Schema>} */
  const builders = {
    object: () => parts.object(validator.fields, walk),
    array: () => ({ type: 'array', items: validator.innerType ? walk.convert(validator.innerType) : {} }),
    tuple: () => parts.tuple(validator.spec.types.map(walk.convert)),
    date: () => parts.rich('date'),
    mixed: () => ({}),
  };
  let schema = validator._whitelist.size ? parts.constants(validator._whitelist) : (builders[validator.type]?.() ?? { type: validator.type });
  const hasSize = schema.type === 'string' || schema.type === 'array';
  for (const { name, params: { min, max, more, less, length, regex } = /** @type {any} */ ({}) } of tests) {
    if (name === 'integer') schema.type = 'integer';
    else if (['email', 'url', 'uuid', 'datetime'].includes(name)) parts.addFormat(schema, name);
    else if (regex) parts.addPattern(schema, regex);
    else if (hasSize) parts.limitSize(schema, name === 'required' ? 1 : (min ?? length), max ?? length);
    else if (name === 'min') parts.limitValue(schema, 'min', min ?? more, more === undefined);
    else if (name === 'max') parts.limitValue(schema, 'max', max ?? less, less === undefined);
  }
  if (validator.type === 'date') schema = parts.coercedDate(schema);
  if (validator.spec.nullable) schema = parts.nullable(schema);
  return validator.spec.optional && validator.type !== 'object' ? parts.optional(schema) : schema;
}
