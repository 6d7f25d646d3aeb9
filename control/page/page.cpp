#include "control/page/page.h"

#include "control/page/numbers_in_words.h"
#include "control/page/page_style.h"

namespace sosgate {

Markup table_markup(const PageTable& table) {
  Markup markup;
  markup.add(R"(<div class="scroll tall"><table id="{}" class="{}"><tr>)", table.id, table.style);
  for (const std::string_view heading : table.headings) {
    markup.add("<th>{}</th>", heading);
  }
  for (const std::vector<std::string>& row : table.rows) {
    markup.add("</tr>\n<tr>");
    for (size_t at = 0; at < row.size(); ++at) {
      markup.add(R"(<td data-heading="{}">{}</td>)", table.headings[at], row[at]);
    }
  }
  markup.add("</tr></table></div>\n");
  if (table.all_rows > table.rows.size()) {
    markup.add(R"(<p class="left-out">Left out: {}, which <code>{}</code> lists.</p>)",
               counted(table.all_rows - table.rows.size(), "more row"), table.listed_by);
  }
  return markup;
}

std::string whole_page(std::string_view title, const Markup& body) {
  return fmt::format(R"(<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{}</title><style>{}</style></head>
<body>{}</body></html>
)",
                     title, page_style, body.text());
}

}  // namespace sosgate
