// The style sheet of the pages.
#pragma once

#include <string_view>

namespace sosgate {

inline constexpr std::string_view page_style = R"(
:root { color-scheme: light dark; --text: #1d2430; --faint: #5d6878; --page: #fff; --panel: #f4f6f9; --line: #d5dae2;
  --undetected: #d9620f; --recognised: #2f6fb7; --bad: #b3261e; --good: #1b7340; --ours: #7a3fc0; }
@media (prefers-color-scheme: dark) {
  :root { --text: #e3e7ee; --faint: #9ba6b6; --page: #14181f; --panel: #1e242e; --line: #38414f;
    --undetected: #f08a3c; --recognised: #6aa5e8; --bad: #ff8a80; --good: #6fd39a; --ours: #c29bf5; }
}
body { max-width: 1080px; margin: 0 auto; padding: 20px 24px 48px; background: var(--page); color: var(--text);
  font: 15px/1.45 system-ui, sans-serif; }
h1 { margin: 0; font-size: 24px; }
h2 { margin: 26px 0 8px; font-size: 18px; }
p { margin: 6px 0; }
.faint { color: var(--faint); fill: var(--faint); }
#findings { margin: 0; padding: 0; list-style: none; }
#findings li { margin: 5px 0; padding: 1px 12px; border-left: 4px solid var(--line); overflow-wrap: anywhere; }
#findings .attention { border-color: var(--undetected); font-weight: 600; }
.pair { display: flex; flex-wrap: wrap; gap: 8px 32px; }
.pair > * { flex: 3 1 320px; min-width: 0; margin: 0; }
#over-time { flex: 4 1 427px; }
figcaption { font-weight: 600; }
svg { font-size: 12px; fill: var(--text); }
.end { text-anchor: end; }
.middle { text-anchor: middle; }
.grid { stroke: var(--line); }
.undetected { fill: var(--undetected); background: var(--undetected); }
.recognised { fill: var(--recognised); background: var(--recognised); }
.failed { fill: var(--bad); background: var(--bad); }
.abandoned { fill: var(--undetected); background: var(--undetected); }
.unknown { fill: var(--faint); background: var(--faint); }
.redirected { fill: var(--ours); background: var(--ours); }
.misdial { fill: var(--line); background: var(--line); }
.answered { fill: var(--recognised); background: var(--recognised); }
.wide { max-width: 760px; margin-top: 18px; }
.wide figure { margin: 0; }
.legend { display: inline-block; }
.key { display: inline-block; width: 11px; height: 11px; margin: 0 5px 0 14px; }
.scroll { overflow: auto; }
@media screen { .tall { max-height: 85vh; } }
.columns { position: sticky; top: 0; background: var(--page); }
table { width: 100%; border-collapse: collapse; font-size: 14px; }
th, td { padding: 4px 14px 4px 0; border-bottom: 1px solid var(--line); text-align: left; }
th, .columns { color: var(--faint); font-weight: 600; }
td { overflow-wrap: break-word; }
.figures :is(th, td):not(:first-child) { text-align: right; font-variant-numeric: tabular-nums; }
.figures td:first-child { min-width: 9em; overflow-wrap: anywhere; }
.people { font-size: 13px; }
.people td:not(:last-child) { white-space: nowrap; }
.people td { padding-right: 10px; vertical-align: top; }
#calls { min-width: 900px; font-size: 14px; }
summary, .columns { display: grid; grid-template-columns: 14px 11.5em 1fr 1.7fr 5.2em 2fr 3.2fr; gap: 0 8px;
  padding: 4px 0; border-bottom: 1px solid var(--line); overflow-wrap: anywhere; }
summary { cursor: pointer; }
summary:hover { background: var(--panel); }
summary::before, .columns::before { content: ""; }
summary::before { content: "+"; color: var(--faint); }
[open] > summary::before { content: "\2212"; }
.bad { color: var(--bad); font-weight: 600; }
details > div { padding: 8px 14px; background: var(--panel); overflow-x: auto; overflow-wrap: anywhere; }
.ladder { font-family: ui-monospace, monospace; }
.ladder g { color: var(--text); fill: currentColor; }
.ladder g path { stroke: currentColor; }
.ladder .response { color: var(--good); }
.ladder .failure { color: var(--bad); }
.ladder .action { color: var(--ours); font-weight: 700; stroke-dasharray: 6 4; stroke-width: 2; }
.ladder g .head { stroke: none; }
.host { font-weight: 700; }
.lifeline { stroke: var(--faint); }
.host.ours { fill: var(--ours); }
.lifeline.ours { stroke: var(--ours); stroke-dasharray: 2 4; }
pre { margin: 4px 0; padding: 10px 14px; background: var(--panel); white-space: pre-wrap; font-size: 13px; }
@media (max-width: 640px) {
  body { padding: 14px; }
  #over-time svg { font-size: 15px; }
  .tall:has(.people) { max-height: none; }
  .people tr:first-child { display: none; }
  .people tr { display: block; padding: 8px 0; border-bottom: 1px solid var(--line); }
  .people tr td:nth-child(n) { display: grid; grid-template-columns: 9.5em 1fr; padding: 1px 0; border: 0;
    white-space: normal; overflow-wrap: anywhere; }
  .people td::before { content: attr(data-heading); color: var(--faint); }
}
)";

}  // namespace sosgate
