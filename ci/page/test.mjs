// Usage: node test.mjs CHROMIUM FOLDER, where the folder has faults.html, faults.json and markup.html.
// With SCREENSHOT=FILE it also saves a picture of the first.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import process from 'node:process';
import { after, test } from 'node:test';
import { pathToFileURL } from 'node:url';
import { chromium } from 'playwright-core';

const [executablePath, folder] = process.argv.slice(2);
const report = JSON.parse(readFileSync(join(folder, 'faults.json'), 'utf8'));
const browser = await chromium.launch({ executablePath, timeout: 120_000 });
after(() => browser.close());

async function open(name, width = 1100) {
  const page = await browser.newPage({ viewport: { width, height: 820 }, offline: true });
  const url = pathToFileURL(join(folder, name)).href;
  const complaints = [];
  page.on('request', (request) => request.url() === url || complaints.push(request.url()));
  page.on('pageerror', (error) => complaints.push(error.message));
  page.on('console', (message) => complaints.push(message.text()));
  await page.goto(url);
  return { page, complaints };
}

test('the causes lead the page, and each opens', async () => {
  const { page, complaints } = await open('faults.html');
  if (process.env.SCREENSHOT) await page.screenshot({ path: process.env.SCREENSHOT });
  assert.ok(report.causes.length >= 3);
  assert.equal(await page.locator('header + section').getAttribute('id'), 'causes');
  assert.deepEqual(
    await page.locator('#causes summary span').allInnerTexts(),
    report.causes.map((cause) => cause.title),
  );
  assert.equal(await page.locator('#causes pre:visible').count(), 1);
  await page.locator('#causes summary').last().click();
  assert.match(await page.locator('#causes pre:visible').last().innerText(), /again: /);
  assert.deepEqual(await page.locator('#causes .ids').last().locator('code').allInnerTexts(), report.causes.at(-1).cases);
  assert.deepEqual(complaints, []);
});

test('the filters choose cases', async () => {
  const { page } = await open('faults.html');
  const shown = () => page.locator('main > details:not([hidden])').count();
  assert.equal(await shown(), report.summary.fail);
  await page.locator('input[name=pass]').check();
  assert.equal(await shown(), report.summary.fail + report.summary.pass);
  await page.locator('input[name=text]').fill('no such case');
  assert.equal(await shown(), 0);
  assert.ok(await page.locator('#nothing').isVisible());
});

test('it fits a phone', async () => {
  const { page } = await open('faults.html', 390);
  assert.equal(await page.locator('html').evaluate((root) => root.scrollWidth), 390);
});

test("a server's markup stays text", async () => {
  const { page, complaints } = await open('markup.html');
  assert.match(await page.locator('#causes').innerText(), /<img src=x onerror=alert\(1\)>/);
  assert.equal(await page.locator('img').count(), 0);
  assert.deepEqual(complaints, []);
});
