// The pieces of JSON Schema that every validator's walker builds.

/** @typedef {Record<string, any>} Schema */
/**
 * @typedef {object} Walk
 * @property {'input' | 'output'} side
 * @property {(validator: any) => Schema} convert
 * @property {(schema: Schema) => Schema} define Moves a schema to `$defs`, and gives the reference.
 * @property {(check: unknown) => void} noteCode Keeps a refinement's source, for its literals.
 */

const UNDEFINED = { 'x-type': 'undefined' };

/** @param {string} type @param {Schema} [rest] @returns {Schema} */
export const rich = (type, rest) => ({ 'x-type': type, ...rest });
/** @param {Schema} schema @returns {Schema} */
export const optional = (schema) => ({ anyOf: [schema, UNDEFINED] });
/** @param {Schema} schema @returns {Schema} */
export const nullable = (schema) => ({ anyOf: [schema, { type: 'null' }] });
/** A new object that means the same, so that a shared or unfinished schema is not copied. @param {Schema} schema @returns {Schema} */
export const same = (schema) => (schema.properties || schema.items || schema.anyOf || !Object.keys(schema).length ? { allOf: [schema] } : { ...schema });
/** A date where a transformer carries one, and otherwise its text. @param {Schema} date @returns {Schema} */
export const coercedDate = (date) => ({ anyOf: [{ type: 'string', format: 'date-time' }, date] });

/** @param {Iterable<unknown>} values @returns {Schema} */
export function constants(values) {
  const all = [...values];
  const schema = { enum: all.filter((it) => it !== undefined).map((it) => (typeof it === 'bigint' ? { $bigint: `${it}` } : it)) };
  return all.includes(undefined) ? optional(schema) : schema;
}

/** The values of a TypeScript enum, without the names that its numbers map back to. @param {Record<string, unknown>} members */
export function enumValues(members) {
  return Object.entries(members).flatMap(([key, value]) => (typeof members[String(value)] === 'number' && `${Number(key)}` === key ? [] : [value]));
}

/** @param {Schema} schema @returns {boolean} */
const isAlwaysPresent = (schema) =>
  schema.anyOf?.every(isAlwaysPresent) ?? schema.allOf?.some(isAlwaysPresent) ?? Boolean(schema.type ?? schema.enum ?? (schema['x-type'] && schema['x-type'] !== 'undefined'));
/** @param {Schema} schema @returns {boolean} */
const isOptional = (schema) => schema['x-type'] === 'undefined' || Boolean((schema.anyOf ?? (schema.allOf?.length === 1 ? schema.allOf : [])).some(isOptional));

/** @param {Record<string, unknown>} validators @param {Walk} walk @param {Schema} [rest] @returns {Schema} */
export function object(validators, walk, rest) {
  const fields = Object.entries(validators).map(([name, validator]) => ({ name, schema: walk.convert(validator) }));
  // A doubt must make no output wrong, and leave out no input.
  const required = fields.filter(({ schema }) => (walk.side === 'output' ? isAlwaysPresent(schema) : !isOptional(schema)));
  const unwrapped = (/** @type {Schema} */ schema) => (schema.anyOf?.length === 2 && schema.anyOf[1] === UNDEFINED ? schema.anyOf[0] : schema);
  return {
    type: 'object',
    properties: Object.fromEntries(fields.map(({ name, schema }) => [name, unwrapped(schema)])),
    required: required.map(({ name }) => name),
    ...(rest && { additionalProperties: rest }),
  };
}

/** @param {Schema[]} items @param {Schema} [rest] @returns {Schema} */
export function tuple(items, rest) {
  const minItems = items.findLastIndex((item) => !isOptional(item)) + 1;
  return { type: 'array', prefixItems: items, minItems, ...(rest ? { items: rest } : { maxItems: items.length }) };
}

/** @param {Schema} keys @param {Schema} values @returns {Schema} */
export const record = (keys, values) => ({ type: 'object', propertyNames: keys, additionalProperties: values });
/** @param {Schema} keys @param {Schema} values */
export const map = (keys, values) => rich('map', { items: tuple([keys, values]) });

/** @param {Schema} schema @param {'min' | 'max'} end @param {unknown} limit A date counts in milliseconds. */
export function limitValue(schema, end, limit, isInclusive = true) {
  const keyword = isInclusive ? `${end}imum` : `exclusiveM${end.slice(1)}imum`;
  if (Number.isFinite(Number(limit))) schema[keyword] = Math[end === 'min' ? 'max' : 'min'](schema[keyword] ?? Number(limit), Number(limit));
}

/** @param {Schema} schema @param {number | undefined} min @param {number | undefined} max */
export function limitSize(schema, min, max) {
  const unit = schema.type === 'string' ? 'Length' : 'Items';
  if (Number.isFinite(min)) schema[`min${unit}`] = Math.max(Number(min), schema[`min${unit}`] ?? 0);
  if (Number.isFinite(max)) schema[`max${unit}`] = Math.min(Number(max), schema[`max${unit}`] ?? Infinity);
}

/** @param {Schema} schema @param {RegExp | string} expression */
export function addPattern(schema, expression) {
  const pattern = typeof expression === 'string' ? expression : expression.source;
  if (schema.pattern === undefined) schema.pattern = pattern;
  else (schema.allOf ??= []).push({ pattern });
}

/** @param {Schema} schema @param {'start' | 'end' | 'inside'} where @param {string} text */
export function addText(schema, where, text) {
  const escaped = text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
  addPattern(schema, { start: `^${escaped}`, end: `${escaped}$`, inside: escaped }[where]);
}

/** @type {Record<string, string>} */
const FORMATS = { url: 'uri', guid: 'uuid', datetime: 'date-time', ip: 'ipv4', rfc_email: 'email', iso_date: 'date', iso_timestamp: 'date-time' };

/** @param {Schema} schema @param {string} name The validator's word for it. @param {unknown} [expression] */
export function addFormat(schema, name, expression) {
  schema.format = FORMATS[name] ?? name;
  if (expression instanceof RegExp) addPattern(schema, expression);
}

/** @param {any} type A class. @returns {Schema} */
export function instanceOf(type) {
  /** @type {Record<string, string>} */
  const known = { Date: 'date', Set: 'set', Map: 'map', RegExp: 'regexp', URL: 'url', FormData: 'form' };
  return known[type?.name] ? rich(known[type.name]) : {};
}
