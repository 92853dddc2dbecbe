#pragma once

#include <string_view>

namespace mogbn::detail {

/// The report's style sheet.
inline constexpr std::string_view report_style = R"css(
:root{color-scheme:light dark;--page:#f5f6f8;--card:#fff;--ink:#1c2430;--soft:#5b6675;--line:#dde1e7;--arc:#8792a2;
--prior:#9aa3af;--posterior:#1f6fd0;--seen:#fff0cc;--seen-line:#b87a00;--alarm:#b42318;
--decision:#dbeafe;--utility:#dcf3e4;--set:#efe2fb;--set-line:#8347c4}
@media(prefers-color-scheme:dark){:root{--page:#14181e;--card:#1d232c;--ink:#e6eaf0;--soft:#9aa6b6;--line:#333c49;
--arc:#6b7788;--prior:#778190;--posterior:#5aa5ff;--seen:#4a3a12;--seen-line:#e0a72e;--alarm:#ff8a7d;
--decision:#1c3555;--utility:#1b3f2c;--set:#3b2957;--set-line:#b98af0}}
*{box-sizing:border-box}
body{margin:0 auto;max-width:1480px;padding:20px 24px 32px;background:var(--page);color:var(--ink);
font:14px/1.45 system-ui,sans-serif;font-variant-numeric:tabular-nums}
h1{font-size:24px;margin:0 0 10px}
h2{font-size:16px;margin:22px 0 8px}
h3{font-size:14px;margin:0 0 8px}
h1,h3,dd,.finding{overflow-wrap:anywhere}
h2 small{font-size:13px;font-weight:400;color:var(--soft);margin-left:14px}
dl{display:flex;flex-wrap:wrap;gap:8px 32px;margin:0}
dt{color:var(--soft);font-size:12px}
dd{margin:0;line-height:26px}
.finding{display:inline-block;margin:0 6px 2px 0;padding:1px 9px;border:1px solid var(--seen-line);border-radius:12px;
background:var(--seen);font-weight:400;line-height:20px}
.finding.set{background:var(--set);border-color:var(--set-line)}
h3 .finding{font-size:12px;line-height:17px;margin:0 0 0 8px}
.warning{margin:10px 0 0;padding:6px 12px;border-left:4px solid var(--alarm);background:var(--card)}
.panel,.card{background:var(--card);border:1px solid var(--line);border-radius:8px;padding:12px 14px}
.panel{overflow:auto;max-height:max(70vh,360px)}
.graph{display:block;margin:auto;width:100%}
.graph text{font:12px ui-monospace,Menlo,Consolas,"DejaVu Sans Mono",monospace;text-anchor:middle;fill:var(--ink)}
.graph rect{fill:var(--card);stroke:var(--soft)}
.graph .decision rect{fill:var(--decision);stroke-width:1.5}
.graph polygon{fill:var(--utility);stroke:var(--soft)}
.graph .seen :is(rect,polygon){fill:var(--seen);stroke:var(--seen-line)}
.graph .set :is(rect,polygon){fill:var(--set);stroke:var(--set-line)}
.graph marker{fill:var(--arc)}
.arc{fill:none;stroke:var(--arc);marker-end:url(#head)}
.decision .arc{stroke-dasharray:5 4}
.node:hover .arc,.graph .node:hover :is(rect,polygon){stroke:var(--posterior)}
.node:hover .arc{stroke-width:2.5}
.cards{display:grid;grid-template-columns:repeat(auto-fill,minmax(min(300px,100%),1fr));gap:12px}
.card{break-inside:avoid;scroll-margin:40px;overflow-x:auto}
.card:target{outline:2px solid var(--posterior)}
table{width:100%;border-collapse:collapse;font-size:12.5px}
th,td{padding:2px 0 2px 8px;text-align:right;font-weight:400}
th:first-child{padding-left:0;text-align:left;overflow-wrap:anywhere}
thead th,td.prior{color:var(--soft)}
.figures{font-size:11.5px}
.figures th:first-child{white-space:nowrap}
.list{width:auto}
.list th,.list td{text-align:left;padding:2px 28px 2px 0}
.bars{width:30%;min-width:48px}
.bars~td{width:1%;white-space:nowrap}
.bars div{height:9px;margin:2px 0;background:var(--posterior);border-radius:0 2px 2px 0}
.bars div.prior{height:4px;background:var(--prior)}
.plot{display:block;width:100%;max-width:420px;margin:0 auto 4px}
.plot .prior{fill:var(--prior);stroke:var(--prior)}
.plot .posterior{fill:var(--posterior);stroke:var(--posterior);stroke-width:1.6}
.plot path{fill-opacity:.2;stroke-linejoin:round}
.axis path{stroke:var(--soft)}
.axis text{font-size:10.5px;text-anchor:middle;fill:var(--soft)}
.key{display:inline-block;width:18px;height:8px;margin:0 5px 0 10px;background:var(--posterior)}
.key.prior{background:var(--prior)}
@media print{body{background:none;print-color-adjust:exact}.graph{min-width:0!important}
.panel{max-height:none}}
)css";

/// What the reports on tables add to it. The states' colours can be told apart with any kind of colour vision.
inline constexpr std::string_view chart_style = R"css(
.chart{display:block;width:100%}
.chart .grid{stroke:var(--line)}
.chart .axis .side{text-anchor:end}
.chart .band{fill:var(--posterior);fill-opacity:.2}
.chart .mean{fill:none;stroke:var(--tone,var(--posterior));stroke-width:1.6;stroke-linejoin:round;stroke-linecap:round}
.chart .data{fill:none;stroke:var(--tone,var(--ink));stroke-linecap:round;stroke-opacity:.7}
.chart .bound{fill:none;stroke:var(--tone,var(--ink));stroke-opacity:.7}
.chart .counts{fill:var(--prior);fill-opacity:.6}
.chart .share{fill:var(--tone)}
.key{background:var(--tone,var(--posterior))}
.key.band{opacity:.3}
.key.data{width:6px;height:6px;border-radius:3px;background:var(--tone,var(--ink))}
.key.bound{width:2px;height:12px;vertical-align:middle;background:var(--tone,var(--ink))}
.s0{--tone:#56b4e9}.s1{--tone:#d55e00}.s2{--tone:#009e73}.s3{--tone:#cc79a7}
.s4{--tone:#0072b2}.s5{--tone:#e69f00}.s6{--tone:#999}.s7{--tone:#f0e442}
h3 small,.note{font-size:12px;font-weight:400;color:var(--soft)}
h3 small{margin-left:8px}
.note{margin:4px 0 0}
.cards.roomy{grid-template-columns:repeat(auto-fill,minmax(min(400px,100%),1fr))}
.cards.strips{grid-template-columns:100%}
.strips .chart{min-width:760px}
.estimates{width:auto}
.estimates td,.estimates th+th{padding-left:28px;white-space:nowrap}
.estimates .doubtful{color:var(--alarm)}
)css";

/// What the reports on decisions and on sensitivity add to both.
inline constexpr std::string_view decision_style = R"css(
h2{overflow-wrap:anywhere}
.cards.pair{grid-template-columns:repeat(auto-fit,minmax(min(480px,100%),1fr))}
.cards+.cards{margin-top:12px}
.chart .stem{stroke:var(--posterior);stroke-width:3}
.card .plot{max-width:none}
.rules th,.rules td{text-align:left;vertical-align:top;padding:3px 0;overflow-wrap:anywhere}
.rules{width:auto}
.rules th{padding-right:24px;overflow-wrap:break-word}
.rules td,.chosen td{font-weight:600}
.rules tr+tr,.dots tbody+tbody{border-top:1px solid var(--line)}
.dots th{vertical-align:top;padding-right:8px}
.dots .option{text-align:left;padding-right:10px;overflow-wrap:anywhere}
.dots .option:first-child{padding-left:0}
.dots th+.option{padding-left:0}
.track{position:relative;width:36%;background:linear-gradient(var(--line),var(--line)) center/100% 1px no-repeat}
.track+td{width:1%;white-space:nowrap}
.track i{position:absolute;top:50%;width:10px;height:10px;margin:-5px;border-radius:5px;background:var(--tone)}
.upright path{stroke:var(--ink);stroke-dasharray:3 3}
.upright text{font-size:10.5px;fill:var(--ink);stroke:var(--card);stroke-width:3;paint-order:stroke}
.key.upright{width:0;height:12px;vertical-align:middle;background:none;border-left:1px dashed var(--ink)}
.ranking{max-width:860px;font-size:13px}
.ranking th{width:1%;white-space:nowrap;padding-right:8px}
.ranking .bars{width:auto;background:linear-gradient(var(--line),var(--line)) 8px center/100% 1px no-repeat}
.ranking .bars div{height:14px}
)css";

}  // namespace mogbn::detail
