// zod 4 and zod/mini, through the definitions that zod offers to libraries.
import * as parts from './parts.mjs';

/** @typedef {import('./parts.mjs').Schema} Schema */
/** @typedef {import('./parts.mjs').Walk} Walk */

/** @type {Record<string, [number, number]>} */
const RANGES = { int32: [-(2 ** 31), 2 ** 31 - 1], uint32: [0, 2 ** 32 - 1] };

/** @param {any} validator @param {Walk} walk @returns {Schema} */
export function fromZod4(validator, walk) {
  const { def } = validator._zod;
  const schema = unchecked(validator, walk);
  // `z.email()` and `z.int()` are a schema and a check at once.
  for (const check of [def, ...(def.checks ?? []).map((/** @type {any} */ it) => it._zod.def)]) addCheck(schema, check, walk);
  return def.type === 'date' && def.coerce && walk.side === 'input' ? parts.coercedDate(schema) : schema;
}

/** @param {any} validator @param {Walk} walk @returns {Schema} */
function unchecked({ _zod: { def, bag, pattern } }, walk) {
  const { convert } = walk;
  const isInput = walk.side === 'input';
  switch (def.type) {
    case 'string': case 'number': case 'boolean': case 'null':
      return { type: def.type };
    case 'date': case 'bigint': case 'undefined': case 'nan':
      return def.type === 'bigint' && def.coerce && isInput ? { type: 'integer' } : parts.rich(def.type);
    case 'void':
      return parts.rich('undefined');
    case 'never':
      return { enum: [] };
    case 'literal':
      return parts.constants(def.values);
    case 'enum':
      return parts.constants(parts.enumValues(def.entries));
    case 'template_literal':
      return { type: 'string', pattern: pattern.source };
    case 'object':
      return parts.object(def.shape, walk, def.catchall && def.catchall._zod.def.type !== 'never' ? convert(def.catchall) : undefined);
    case 'array':
      return { type: 'array', items: convert(def.element) };
    case 'tuple':
      return parts.tuple(def.items.map(convert), def.rest ? convert(def.rest) : undefined);
    case 'record': {
      const keys = def.partial ? undefined : def.keyType._zod.values;
      if (keys) return parts.object(Object.fromEntries([...keys].map((key) => [key, def.valueType])), walk);
      return parts.record(convert(def.keyType), convert(def.valueType));
    }
    case 'set':
      return parts.rich('set', { items: convert(def.valueType) });
    case 'map':
      return parts.map(convert(def.keyType), convert(def.valueType));
    case 'union':
      return { anyOf: def.options.map(convert) };
    case 'intersection':
      return { allOf: [convert(def.left), convert(def.right)] };
    case 'optional': case 'default': case 'prefault':
      return parts.optional(convert(def.innerType));
    case 'nullable':
      return parts.nullable(convert(def.innerType));
    case 'catch':
      return isInput ? parts.optional(convert(def.innerType)) : {};
    case 'nonoptional': case 'readonly':
      return parts.same(convert(def.innerType));
    case 'lazy':
      return parts.same(convert(def.getter()));
    case 'pipe':
      return isInput ? pipeInput(def, bag, walk) : parts.same(convert(def.out));
    case 'custom':
      return parts.instanceOf(bag?.Class);
    default:
      return {};
  }
}

/** @param {any} def @param {any} bag @param {Walk} walk @returns {Schema} */
function pipeInput(def, bag, walk) {
  if (bag?.truthy) return parts.constants([...bag.truthy, ...bag.falsy]);
  const [from, to] = [def.in._zod.def, def.out._zod.def];
  walk.noteCode(to.transform);
  if (['transform', 'any', 'unknown'].includes(from.type)) return parts.same(walk.convert(def.out));
  return from.type === to.type ? { allOf: [walk.convert(def.in), walk.convert(def.out)] } : parts.same(walk.convert(def.in));
}

/** @param {Schema} schema @param {any} check @param {Walk} walk */
function addCheck(schema, check, walk) {
  switch (check.check) {
    case 'greater_than': case 'less_than':
      return parts.limitValue(schema, check.check === 'less_than' ? 'max' : 'min', check.value, check.inclusive);
    case 'multiple_of':
      return void (schema.multipleOf = Number(check.value));
    case 'number_format':
      if (check.format.includes('int')) schema.type = 'integer';
      parts.limitValue(schema, 'min', RANGES[check.format]?.[0]);
      return parts.limitValue(schema, 'max', RANGES[check.format]?.[1]);
    case 'min_length': case 'max_length': case 'min_size': case 'max_size':
      return parts.limitSize(schema, check.minimum, check.maximum);
    case 'length_equals': case 'size_equals':
      return parts.limitSize(schema, check.length ?? check.size, check.length ?? check.size);
    case 'string_format':
      if (check.format === 'starts_with') return parts.addText(schema, 'start', check.prefix);
      if (check.format === 'ends_with') return parts.addText(schema, 'end', check.suffix);
      if (['regex', 'includes', 'lowercase', 'uppercase'].includes(check.format)) return parts.addPattern(schema, check.pattern);
      return parts.addFormat(schema, check.format, check.pattern);
    default:
      return walk.noteCode(check.fn);
  }
}
