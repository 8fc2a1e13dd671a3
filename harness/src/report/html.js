const filters = /** @type {HTMLFormElement} */ (document.getElementById('filters'));

function showMatchingCases() {
  const chosen = new FormData(filters);
  const [level, feature, text] = ['level', 'feature', 'text'].map((name) => String(chosen.get(name)));
  const rows = [...document.querySelectorAll('details[data-outcome]')];
  for (const row of rows) {
    if (!(row instanceof HTMLElement)) continue;
    const { outcome = '', features = '' } = row.dataset;
    const title = row.querySelector('summary')?.textContent ?? '';
    row.hidden =
      !chosen.has(outcome) ||
      (level !== '' && row.dataset.level !== level) ||
      (feature !== '' && !features.split(' ').includes(feature)) ||
      !title.toLowerCase().includes(text.trim().toLowerCase());
  }
  document.getElementById('nothing')?.toggleAttribute('hidden', rows.some((row) => !row.hasAttribute('hidden')));
}

filters.addEventListener('input', showMatchingCases);
filters.addEventListener('submit', (event) => event.preventDefault());
showMatchingCases();
