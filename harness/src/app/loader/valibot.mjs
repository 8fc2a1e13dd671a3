// Valibot, whose schemas are plain data.
import * as parts from './parts.mjs';

/** @typedef {import('./parts.mjs').Schema} Schema */
/** @typedef {import('./parts.mjs').Walk} Walk */

/** After these, a pipe's checks still describe its input. */
const KEEPS_THE_TYPE = /^(trim|to_(lower|upper)_case|normalize|brand|flavor|readonly)/;

/** @param {any} validator @param {Walk} walk @returns {Schema} */
export function fromValibot(validator, walk) {
  /** @type {(item: any) => any[]} */
  const flatten = (item) => item.pipe?.flatMap(flatten) ?? [item];
  const [first, ...actions] = flatten(validator);
  const change = actions.findIndex((it) => it.kind === 'transformation' && !KEEPS_THE_TYPE.test(it.type));
  if (change >= 0 && walk.side === 'output') return {};
  const schema = unchecked(first, walk);
  for (const action of change < 0 ? actions : actions.slice(0, change)) {
    if (action.kind === 'validation') addCheck(schema, action, walk);
  }
  return 'fallback' in validator && walk.side === 'output' ? {} : schema;
}

/** @param {any} validator @param {Walk} walk @returns {Schema} */
function unchecked(validator, walk) {
  const { convert } = walk;
  const { type, wrapped, rest } = validator;
  if (validator.entries) return parts.object(validator.entries, walk, rest ? convert(rest) : undefined);
  if (validator.items) return parts.tuple(validator.items.map(convert), rest ? convert(rest) : undefined);
  switch (type) {
    case 'string': case 'number': case 'boolean': case 'null':
      return { type };
    case 'date': case 'bigint': case 'undefined': case 'nan':
      return parts.rich(type);
    case 'void':
      return parts.rich('undefined');
    case 'never':
      return { enum: [] };
    case 'literal':
      return parts.constants([validator.literal]);
    case 'picklist': case 'enum':
      return parts.constants(validator.options);
    case 'array':
      return { type: 'array', items: convert(validator.item) };
    case 'record':
      return parts.record(convert(validator.key), convert(validator.value));
    case 'set':
      return parts.rich('set', { items: convert(validator.value) });
    case 'map':
      return parts.map(convert(validator.key), convert(validator.value));
    case 'union': case 'variant':
      return { anyOf: validator.options.map(convert) };
    case 'intersect':
      return { allOf: validator.options.map(convert) };
    case 'optional': case 'exact_optional': case 'undefinedable':
      return parts.optional(convert(wrapped));
    case 'nullable':
      return parts.nullable(convert(wrapped));
    case 'nullish':
      return parts.optional(parts.nullable(convert(wrapped)));
    case 'non_optional': case 'non_nullable': case 'non_nullish':
      return parts.same(convert(wrapped));
    case 'lazy':
      return parts.same(convert(validator.getter(undefined)));
    case 'instance':
      return parts.instanceOf(validator.class);
    default:
      return {};
  }
}

/** @param {Schema} schema @param {any} action @param {Walk} walk */
function addCheck(schema, { type, requirement }, walk) {
  switch (type) {
    case 'min_value': case 'gt_value':
      return parts.limitValue(schema, 'min', requirement, type === 'min_value');
    case 'max_value': case 'lt_value':
      return parts.limitValue(schema, 'max', requirement, type === 'max_value');
    case 'min_length': case 'min_size': case 'min_graphemes': case 'non_empty':
      return parts.limitSize(schema, requirement ?? 1, undefined);
    case 'max_length': case 'max_size': case 'max_graphemes': case 'max_bytes':
      return parts.limitSize(schema, undefined, requirement);
    case 'length': case 'size':
      return parts.limitSize(schema, requirement, requirement);
    case 'integer': case 'safe_integer':
      return void (schema.type = 'integer');
    case 'multiple_of':
      return void (schema.multipleOf = Number(requirement));
    case 'value': case 'values':
      return void Object.assign(schema, parts.constants([requirement].flat()));
    case 'regex':
      return parts.addPattern(schema, requirement);
    case 'starts_with': case 'ends_with': case 'includes':
      if (schema.type !== 'string') return undefined;
      return parts.addText(schema, type === 'includes' ? 'inside' : type === 'ends_with' ? 'end' : 'start', requirement);
    default:
      if (type === 'url' || requirement instanceof RegExp) return parts.addFormat(schema, type, requirement);
      return walk.noteCode(requirement);
  }
}
