// Turns a procedure's validators into JSON Schema. `x-type` marks the values that JSON does not have.
// The walkers are our own because an app has no converter installed, and those drop dates and maps.
import { fromStandard, fromYup } from './others.mjs';
import { fromParser } from './parser.mjs';
import { fromValibot } from './valibot.mjs';
import { fromZod3 } from './zod3.mjs';
import { fromZod4 } from './zod4.mjs';

/** @typedef {import('./parts.mjs').Schema} Schema */
/** @typedef {import('./parts.mjs').Walk} Walk */

/** Deeper schemas go to `$defs`, which keeps the stack and the file's nesting small. */
const MAX_DEPTH = 16;
const MAX_NODES_EACH = 20_000;
const MAX_NODES = 200_000;

/** @param {any} validator @returns {((validator: any, walk: Walk) => Schema) | undefined} */
function walkerFor(validator) {
  if (validator?._zod?.def) return fromZod4;
  if (validator?._def?.typeName) return fromZod3;
  if (validator?.kind === 'schema' && validator.type) return fromValibot;
  if (validator?.__isYupSchema__) return fromYup;
  if (validator?.toJsonSchema || validator?.['~standard']?.jsonSchema) return fromStandard;
  return undefined;
}

export class Converter {
  /** Procedures whose input could be read only in part. @type {Set<string>} */
  unread = new Set();
  /** @type {Map<Schema, string>} */
  #names = new Map();
  /** @type {Record<'input' | 'output', Map<unknown, Schema>>} */
  #converted = { input: new Map(), output: new Map() };
  #nodes = 0;

  /** @param {Schema} schema */
  #reference(schema) {
    if (!this.#names.has(schema)) this.#names.set(schema, `s${this.#names.size + 1}`);
    return { $ref: `#/$defs/${this.#names.get(schema)}` };
  }

  /** @param {any} root @param {'input' | 'output'} side @param {string[]} code Gets the source of each refinement. */
  #convert(root, side, code) {
    const converted = this.#converted[side];
    const lastNode = Math.min(this.#nodes + MAX_NODES_EACH, Math.max(MAX_NODES, this.#nodes + 200));
    /** @type {(() => void)[]} */
    const postponed = [];
    let isWhole = true;
    /** @param {any} validator @param {number} depth @returns {Schema} */
    const visit = (validator, depth) => {
      const known = converted.get(validator);
      // One that is still empty is being walked, or has been postponed.
      if (known) return known.properties || known.items || !Object.keys(known).length ? this.#reference(known) : known;
      const walker = walkerFor(validator);
      if (!walker || ++this.#nodes > lastNode) {
        isWhole = false;
        return {};
      }
      /** @type {Schema} */
      const schema = {};
      converted.set(validator, schema);
      const fill = (/** @type {number} */ level) => {
        /** @type {Walk} */
        const walk = {
          side,
          convert: (child) => visit(child, level + 1),
          define: (definition) => this.#reference(definition),
          noteCode: (check) => void (typeof check === 'function' && code.push(String(check))),
        };
        try {
          Object.assign(schema, walker(validator, walk));
        } catch {
          isWhole = false;
        }
        if (schema.anyOf?.length > 2) this.#reference(schema);
      };
      if (depth < MAX_DEPTH) fill(depth);
      else postponed.push(() => fill(0));
      return depth < MAX_DEPTH ? schema : this.#reference(schema);
    };
    const schema = visit(root, 0);
    for (const fill of postponed) fill();
    return { schema, isWhole };
  }

  /** @param {string} path @param {any[]} validators Each `.input()` of the procedure. @param {string} resolver Its source. */
  async input(path, validators, resolver) {
    /** @type {string[]} */
    const code = [];
    const schemas = [];
    for (const given of validators) {
      // Valibot's `parser(schema)` and the like keep their schema.
      const validator = [given, given?.schema].find(walkerFor);
      const { schema, isWhole } = validator ? this.#convert(validator, 'input', code) : await fromParser(given, code, resolver);
      if (!isWhole) this.unread.add(path);
      schemas.push(schema);
    }
    return { schema: schemas.length > 1 ? { allOf: schemas } : schemas[0], code };
  }

  /** @param {any} validator */
  output(validator) {
    return walkerFor(validator) && this.#convert(validator, 'output', []).schema;
  }

  /** Plain data, in which each shared schema is written once. @param {object} description */
  withDefinitions(description) {
    const $defs = Object.fromEntries([...this.#names].map(([schema, name]) => [name, schema]));
    const names = this.#names;
    const text = JSON.stringify({ ...description, $defs }, function (_, value) {
      if (typeof value === 'string') return value.toWellFormed?.() ?? value;
      return names.has(value) && this !== $defs ? { $ref: `#/$defs/${names.get(value)}` } : value;
    });
    return JSON.parse(text);
  }
}
