#!/usr/bin/env node
// Writes one recipe of docs/hosts.md into a folder. Usage: node recipe.mjs HOST FOLDER
//
// The recipe is the section that holds `<!-- host: HOST -->`. The code block after that comment
// becomes commands.sh, and each block that begins with `// PATH` becomes that file.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

const [host, folder] = process.argv.slice(2);
const marker = `<!-- host: ${host} -->`;
const page = readFileSync(new URL('../../docs/hosts.md', import.meta.url), 'utf8');
const section = page.split(/^## /m).find((text) => text.includes(marker));
if (!section) throw new Error(`docs/hosts.md has no ${marker}`);

/** @type {(text: string) => string[]} */
const codeBlocks = (text) => [...text.matchAll(/^```\w+\n(.*?)^```$/gms)].map(([, code]) => code);

/** @param {string} path @param {string} text */
function write(path, text) {
  mkdirSync(dirname(join(folder, path)), { recursive: true });
  writeFileSync(join(folder, path), text);
}

write('commands.sh', codeBlocks(section.slice(section.indexOf(marker)))[0]);
for (const code of codeBlocks(section)) {
  const path = /^\/\/ (\S+)\n/.exec(code)?.[1];
  if (path) write(path, code);
}
