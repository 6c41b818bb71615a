// The one stylesheet and the icon. They are text in a module so that the compiler alone builds the package.

export const ICON = `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 32 32">
<rect width="32" height="32" rx="8" fill="#0b6b68"/>
<path d="M9 9v7h14v7" fill="none" stroke="#fff" stroke-width="2.5" stroke-linejoin="round"/>
<circle cx="9" cy="8.5" r="3.5" fill="#fff"/><circle cx="23" cy="23.5" r="3.5" fill="#fff"/>
</svg>`;

export const STYLESHEET = `
:root {
  color-scheme: light dark;
  --page: #f4f6f7; --card: #ffffff; --inset: #eef2f3; --line: #d9e0e3; --edge: #75848b;
  --text: #16232a; --quiet: #526169; --accent: #0b6b68; --on-accent: #ffffff; --focus: #1a56db;
  --good: #17633a; --good-back: #e2f4e8; --bad: #ab2420; --bad-back: #fdebe9;
  --warn: #7a4b00; --warn-back: #fdf1d6; --soon: #bd7800;
}
@media (prefers-color-scheme: dark) {
  :root {
    --page: #0f171b; --card: #172227; --inset: #1f2d33; --line: #2d3e46; --edge: #7b8d96;
    --text: #e6edf0; --quiet: #a2b3bb; --accent: #5fd0c7; --on-accent: #0c1a1c; --focus: #9dbcff;
    --good: #85dba4; --good-back: #173526; --bad: #ffa59e; --bad-back: #42201f;
    --warn: #f3c96f; --warn-back: #382c12; --soon: #f3c96f;
  }
}

*, ::before, ::after { box-sizing: border-box; }
body {
  margin: 0; background: var(--page); color: var(--text); overflow-wrap: anywhere;
  font: 1rem/1.5 -apple-system, BlinkMacSystemFont, "Segoe UI", Roboto, "Liberation Sans", sans-serif;
}
h1, h2, h3, p, ul, ol, dl, dd, pre, figure { margin: 0; }
h1 { font-size: 1.65rem; line-height: 1.25; letter-spacing: -0.01em; }
h1 .badge { vertical-align: 0.25em; letter-spacing: 0; }
h2 { font-size: 1.125rem; line-height: 1.3; }
h3 { font-size: 1rem; }
a { color: var(--accent); text-underline-offset: 0.15em; }
a:hover { text-decoration-thickness: 2px; }
code, pre, .code { font-family: ui-monospace, Menlo, Consolas, "Liberation Mono", monospace; }
code, pre { font-size: 0.85em; }
pre { padding: 0.75rem; border-radius: 6px; background: var(--inset); white-space: pre-wrap; }
time, .unbroken { white-space: nowrap; }
summary { width: fit-content; padding: 0.15rem 0; color: var(--accent); cursor: pointer; }
details[open] > summary { margin-bottom: 0.6rem; }
:focus-visible { outline: 3px solid var(--focus); outline-offset: 2px; }
main:focus-visible { outline: none; }
.quiet, .hint { color: var(--quiet); }
.hint, .small { font-size: 0.875rem; }
.unseen, .skip:not(:focus) {
  position: absolute; width: 1px; height: 1px; overflow: hidden; clip-path: inset(50%); white-space: nowrap;
}
.skip:focus { position: absolute; top: 0.5rem; left: 0.5rem; padding: 0.5rem 1rem; background: var(--card); }

.masthead { background: var(--card); border-bottom: 1px solid var(--line); }
.masthead > div, main { max-width: 72rem; margin: 0 auto; padding: 0 1.5rem; }
.masthead > div { display: flex; flex-wrap: wrap; align-items: center; gap: 0 1.75rem; }
.brand {
  display: flex; align-items: center; gap: 0.55rem; padding: 0.9rem 0;
  color: var(--text); font-weight: 700; text-decoration: none;
}
.masthead nav ul { display: flex; flex-wrap: wrap; gap: 0 1.25rem; padding: 0; list-style: none; }
.masthead nav a {
  display: block; padding: 1rem 0 calc(1rem - 3px); border-bottom: 3px solid transparent;
  color: var(--quiet); text-decoration: none;
}
.masthead nav a:hover, .masthead nav a[aria-current] { color: var(--text); }
.masthead nav a[aria-current] { border-color: var(--accent); }
.holder { display: flex; align-items: center; gap: 0.6rem; margin-left: auto; font-size: 0.875rem; }
.holder form { flex: none; }
.holder button { min-height: 2rem; padding: 0.2rem 0.7rem; white-space: nowrap; }

main, .stack, .card, form.fields { display: grid; grid-template-columns: minmax(0, 1fr); align-content: start; }
main { gap: 1.25rem; padding-block: 1.75rem 3rem; }
main.narrow { max-width: 30rem; padding-top: 3.5rem; }
main.medium { max-width: 52rem; }
.stack { gap: 0.3rem; }
.card { gap: 1rem; padding: 1.25rem; border: 1px solid var(--line); border-radius: 10px; background: var(--card); }
.columns {
  display: grid; gap: 1.25rem; align-items: start;
  grid-template-columns: repeat(auto-fit, minmax(min(100%, 24rem), 1fr));
}
.columns.sided { grid-template-columns: minmax(0, 2fr) minmax(0, 1fr); }
.columns.even { align-items: stretch; }
.spread, .actions { display: flex; flex-wrap: wrap; align-items: center; gap: 0.6rem 0.75rem; }
.spread { justify-content: space-between; }

.badge {
  display: inline-block; padding: 0.1rem 0.6rem; border-radius: 1rem; white-space: nowrap;
  background: var(--inset); color: var(--quiet); font-size: 0.8125rem; font-weight: 600;
}
.badge.good { background: var(--good-back); color: var(--good); }
.badge.bad { background: var(--bad-back); color: var(--bad); }
.badge.warn { background: var(--warn-back); color: var(--warn); }
.notice { display: grid; gap: 0.3rem; padding: 0.85rem 1.1rem; border-left: 4px solid; border-radius: 6px; }
.notice.good { border-color: var(--good); background: var(--good-back); }
.notice.bad { border-color: var(--bad); background: var(--bad-back); }
.notice.warn { border-color: var(--warn); background: var(--warn-back); }
.notice.bad a { color: var(--bad); text-underline-offset: 0.35em; }

.counts { display: grid; grid-template-columns: repeat(4, 1fr); gap: 1.25rem; padding: 0; list-style: none; }
.counts a { height: 100%; gap: 0; padding-block: 1rem; color: var(--quiet); text-decoration: none; }
.counts a:hover { border-color: var(--accent); }
.counts strong { color: var(--text); font-size: 1.9rem; line-height: 1.25; }
.counts .warn strong { color: var(--warn); }
.chart { display: block; width: 100%; overflow: visible; }
.chart text { fill: var(--quiet); font-size: 0.75rem; text-anchor: middle; }
.chart .count { fill: var(--text); font-weight: 600; }
.chart rect { fill: var(--accent); }
.chart rect.soon { fill: var(--soon); }
.chart line { stroke: var(--edge); }

.facts { display: grid; grid-template-columns: 9.5rem minmax(0, 1fr); gap: 0.5rem 1rem; }
.facts dt { color: var(--quiet); }
.plain { padding: 0; list-style: none; }
.chain { padding: 0; list-style: none; }
.chain li { position: relative; display: grid; gap: 0.1rem; padding: 0 0 1.1rem 1.6rem; }
.chain li:last-child { padding-bottom: 0; }
.chain li::before, .chain li:not(:last-child)::after { content: ""; position: absolute; }
.chain li::before { top: 0.35rem; left: 0; width: 14px; height: 14px; border: 3px solid var(--accent); border-radius: 50%; }
.chain li::after { top: 1.4rem; bottom: -0.15rem; left: 6px; border-left: 2px solid var(--line); }
.chain li.bad::before { border-color: var(--bad); }
.problems { display: grid; gap: 1rem; padding-left: 1.4rem; }

table { width: 100%; border-collapse: collapse; font-size: 0.9375rem; }
th, td { padding: 0.6rem 1rem 0.6rem 0; text-align: left; vertical-align: baseline; }
th:last-child, td:last-child { padding-right: 0; }
thead th { padding-top: 0; color: var(--quiet); font-size: 0.8125rem; white-space: nowrap; }
tbody tr { border-top: 1px solid var(--line); }
tbody tr:last-child > * { padding-bottom: 0; }
tbody th { font-weight: 400; }
tbody th a { font-weight: 600; }
td { min-width: 7rem; }
td.actor { min-width: 11rem; }
.detail { display: inline-block; margin-right: 0.6rem; }

form.fields { gap: 1.1rem; }
.field { display: grid; gap: 0.25rem; grid-template-columns: minmax(0, 1fr); }
fieldset.field { min-width: 0; margin: 0; padding: 0; border: 0; }
legend { margin-bottom: 0.25rem; padding: 0; }
.field > label[for], legend { font-weight: 600; }
.field > label span, legend span { color: var(--quiet); font-weight: 400; }
.fault { color: var(--bad); font-size: 0.9375rem; font-weight: 600; }
input, select, textarea, button { color: inherit; font: inherit; }
.field > :is(input, select, textarea) {
  width: 100%; min-height: 2.6rem; padding: 0.45rem 0.65rem;
  border: 1px solid var(--edge); border-radius: 6px; background: var(--card);
}
.field > :is(input, select) { height: 2.6rem; }
.field > [aria-invalid] { border-color: var(--bad); box-shadow: 0 0 0 1px var(--bad); }
textarea { resize: vertical; }
textarea.code { font-size: 0.85rem; }
.option { display: flex; align-items: center; gap: 0.55rem; padding: 0.2rem 0; }
.option input { flex: none; width: 1.15rem; height: 1.15rem; margin: 0; accent-color: var(--accent); }
.pair { display: grid; gap: 1.1rem; align-items: end; grid-template-columns: repeat(auto-fit, minmax(min(100%, 11rem), 1fr)); }
.filters { display: grid; gap: 0.75rem; align-items: end; grid-template-columns: 2.4fr 1fr 1fr 1.2fr auto; }
.criteria { align-items: end; grid-template-columns: 10rem 1fr auto; }
.short { max-width: 20rem; }
form:has([value="pem"]:checked) .passphrases:not(:has([aria-invalid], input:not(:placeholder-shown))) { display: none; }
button, .button {
  display: inline-flex; align-items: center; justify-content: center; min-height: 2.6rem; padding: 0.4rem 1.1rem;
  border: 1px solid var(--edge); border-radius: 6px; background: var(--card);
  color: var(--text); font-weight: 600; text-decoration: none; cursor: pointer;
}
button:hover, .button:hover { box-shadow: 0 0 0 1px var(--edge); }
.primary { border-color: var(--accent); background: var(--accent); color: var(--on-accent); }
.danger { border-color: var(--bad); background: var(--bad); color: var(--on-accent); }

@media (max-width: 60rem) {
  .masthead nav { order: 1; width: 100%; }
  .masthead nav a { padding: 0.45rem 0 calc(0.6rem - 3px); }
  .columns.sided { grid-template-columns: minmax(0, 1fr); }
  .filters { grid-template-columns: repeat(3, 1fr); }
  .filters > :is(:first-child, button) { grid-column: 1 / -1; }
}
@media (max-width: 44rem) {
  .masthead > div, main { padding-inline: 0.85rem; }
  .masthead > div { column-gap: 0.5rem; }
  .masthead nav ul { gap: 0 0.6rem; justify-content: space-between; font-size: 0.875rem; }
  main { gap: 1rem; padding-top: 1.25rem; }
  h1 { font-size: 1.4rem; }
  .card { padding: 1rem; }
  .columns { gap: 1rem; }
  .criteria { grid-template-columns: minmax(0, 1fr); }
  .counts, .filters { grid-template-columns: 1fr 1fr; gap: 0.75rem; }
  .filters > :nth-child(4) { grid-column: 1 / -1; }
  .chart .minor { display: none; }
  .chart .count { font-size: 0.6875rem; }
  .facts { grid-template-columns: minmax(0, 1fr); gap: 0; }
  .facts dt { font-size: 0.875rem; }
  .facts dd:not(:last-child) { margin-bottom: 0.6rem; }
  .rows thead { position: absolute; width: 1px; height: 1px; overflow: hidden; clip-path: inset(50%); }
  .rows tbody tr { display: flex; flex-wrap: wrap; align-items: baseline; gap: 0.2rem 0.75rem; padding: 0.75rem 0; }
  .rows tbody tr:first-child { padding-top: 0; border: 0; }
  .rows tbody tr:last-child { padding-bottom: 0; }
  .rows tbody tr > :is(th, td) { min-width: 0; padding: 0; }
  .rows tbody :is(th, .whole) { width: 100%; }
  .rows td:empty { display: none; }
  .rows td[data-label]::before { content: attr(data-label) " "; color: var(--quiet); }
}
`;
