#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include <mogbn/detail/text.hpp>
#include <mogbn/io/detail/borders.hpp>
#include <mogbn/io/detail/inert_text.hpp>
#include <mogbn/io/detail/report/graph_layout.hpp>

namespace mogbn::detail {

/// A coordinate, to a tenth of a pixel.
inline double pixels(double value) { return std::round(10 * value) / 10; }

/// What a picture shows of a node beyond its definition.
struct NodeMarks {
  bool decision = false;
  bool utility = false;
  /// Whether a finding concerns it.
  bool observed = false;
  /// Whether an intervention set it.
  bool set = false;
  /// Whether it has a card to link to.
  bool linked = false;
};

struct GraphMarks {
  std::vector<NodeMarks> nodes{};
  std::vector<Decision> decisions{};

  [[nodiscard]] bool is_diagram() const {
    return !decisions.empty() || std::ranges::any_of(nodes, &NodeMarks::utility);
  }
};

/// A network or an influence diagram as SVG, with its layers running down or across.
class GraphPicture {
 public:
  /// All must outlive the picture.
  GraphPicture(const Model& model, const GraphMarks& marks, const GraphLayout& layout, bool across)
      : model_(&model), marks_(&marks.nodes), layout_(&layout), across_(across), diagram_(marks.is_diagram()) {
    std::vector<double> room(layout.items(), across ? 7 : 9);
    for (std::size_t node = 0; node < at(model.size()); ++node) {
      room[node] = across ? box_height(node) + 10 : box_width(node) + 14;
    }
    along_ = layout.positions(room);
    for (std::size_t item = 0; item < room.size(); ++item) breadth_ = std::max(breadth_, along_[item] + room[item] / 2);
    for (const auto& members : layout.layers()) {
      double depth = 0;
      for (const std::size_t item : members) depth = std::max(depth, extent(item));
      length_ += gap_before(members);
      bands_.push_back({length_, length_ + depth});
      length_ += depth;
    }
    length_ += margin;
  }

  [[nodiscard]] double width() const { return std::ceil(across_ ? length_ : breadth_); }
  [[nodiscard]] double height() const { return std::ceil(across_ ? breadth_ : length_); }

  [[nodiscard]] std::string svg() const {
    std::string text =
        concat("<svg class='graph' role='img' aria-label='The network' viewBox='0 0 ", width(), ' ', height(),
               "' style='max-width:", width(), "px;min-width:", std::ceil(0.7 * width()), "px'>",
               "<marker id='head' viewBox='0 0 8 6' refX='1' refY='3' markerWidth='8' markerHeight='6' "
               "markerUnits='userSpaceOnUse' orient='auto'><path d='M0 0L8 3L0 6z'/></marker>\n");
    // A node's arcs are in its group, so that they light up with it.
    std::vector<std::string> arcs(at(model_->size()));
    for (const auto& arc : layout_->arcs()) arcs[arc.back()] += arc_path(arc);
    for (std::size_t node = 0; node < arcs.size(); ++node) {
      const NodeMarks& marks = (*marks_)[node];
      const std::string shape = marks.linked ? concat("<a href='#n", node, "'>", box(node), "</a>") : box(node);
      text += concat("<g class='node", marks.decision ? " decision" : "", marks.observed ? " seen" : "",
                     marks.set ? " set" : "", "'>", arcs[node], shape, "</g>\n");
    }
    return text + "</svg>";
  }

 private:
  static constexpr double plain_height = 28;
  // A diamond narrows away from its middle, so it must be larger to hold its label.
  static constexpr double diamond_height = 46;
  static constexpr double diamond_stretch = 1.35;
  static constexpr double margin = 4;
  static constexpr double arrow_length = 7;

  struct Band {
    double start;
    double end;
  };

  [[nodiscard]] const Node& node_at(std::size_t node) const { return model_->node(static_cast<int>(node)); }
  [[nodiscard]] std::string label(std::size_t node) const { return shortened(node_at(node).name, 28); }

  /// The labels are in a font of fixed width.
  [[nodiscard]] double box_width(std::size_t node) const {
    const double plain =
        24 + 7.3 * static_cast<double>(std::max<std::size_t>(display_width(printable(label(node))), 2));
    return (*marks_)[node].utility ? diamond_stretch * plain : plain;
  }
  [[nodiscard]] double box_height(std::size_t node) const {
    return (*marks_)[node].utility ? diamond_height : plain_height;
  }

  /// In the direction of the arcs.
  [[nodiscard]] double extent(std::size_t item) const {
    return item >= at(model_->size()) ? 0 : across_ ? box_width(item) : box_height(item);
  }

  /// Arcs that go far sideways need more room to be told apart.
  [[nodiscard]] double gap_before(const std::vector<std::size_t>& members) const {
    if (bands_.empty()) return margin;
    double sideways = 0;
    for (const std::size_t item : members) {
      for (const std::size_t other : layout_->before(item)) {
        sideways = std::max(sideways, std::abs(along_[item] - along_[other]));
      }
    }
    return std::clamp(26 + sideways / 7, 34.0, 120.0);
  }

  [[nodiscard]] double centre(std::size_t item) const {
    const Band& band = bands_[layout_->layer(item)];
    return (band.start + band.end) / 2;
  }

  [[nodiscard]] std::string point(double along, double onward) const {
    return concat(pixels(across_ ? onward : along), ' ', pixels(across_ ? along : onward), ' ');
  }

  /// Straight through each layer, and curved only between them, so that no arc passes behind a box.
  [[nodiscard]] std::string arc_path(const std::vector<std::size_t>& arc) const {
    std::string path = "M" + point(along_[arc.front()], centre(arc.front()) + extent(arc.front()) / 2);
    for (std::size_t i = 1; i < arc.size(); ++i) {
      const double from = bands_[layout_->layer(arc[i - 1])].end;
      const double to = bands_[layout_->layer(arc[i])].start - arrow_length - 1;
      const double half = (from + to) / 2;
      path += concat('L', point(along_[arc[i - 1]], from), 'C', point(along_[arc[i - 1]], half),
                     point(along_[arc[i]], half), point(along_[arc[i]], to));
    }
    path += "L" + point(along_[arc.back()], centre(arc.back()) - extent(arc.back()) / 2 - arrow_length);
    return concat("<path class='arc' d='", path, "'/>");
  }

  [[nodiscard]] std::string box(std::size_t number) const {
    const double x = across_ ? centre(number) : along_[number];
    const double y = across_ ? along_[number] : centre(number);
    return concat("<title>", html_text(node_at(number).name), "</title>", outline(number, x, y), "<text x='", pixels(x),
                  "' y='", pixels(y + 4), "'>", html_text(label(number)), "</text>");
  }

  /// In a diagram only the decisions have corners.
  [[nodiscard]] std::string outline(std::size_t number, double x, double y) const {
    const NodeMarks& marks = (*marks_)[number];
    if (marks.utility) {
      const double wide = box_width(number) / 2;
      const double high = diamond_height / 2;
      return concat("<polygon points='", pixels(x - wide), ',', pixels(y), ' ', pixels(x), ',', pixels(y - high), ' ',
                    pixels(x + wide), ',', pixels(y), ' ', pixels(x), ',', pixels(y + high), "'/>");
    }
    const Node& node = node_at(number);
    std::string text;
    for (int border = 0; border < borders(node); ++border) {
      const double wide = box_width(number) - 5 * border;
      const double high = plain_height - 5 * border;
      const double corner = marks.decision ? 0 : node.is_discrete() && !diagram_ ? 3 : high / 2;
      text += concat("<rect x='", pixels(x - wide / 2), "' y='", pixels(y - high / 2), "' width='", pixels(wide),
                     "' height='", high, "' rx='", corner, "'/>");
    }
    return text;
  }

  const Model* model_;
  const std::vector<NodeMarks>* marks_;
  const GraphLayout* layout_;
  bool across_;
  bool diagram_;
  std::vector<double> along_;
  std::vector<Band> bands_;
  double breadth_ = 0;
  double length_ = 0;
};

/// The picture, in the direction that suits a page best; nothing for a network that is too large to take in.
inline std::optional<std::string> graph_svg(const Model& model, const GraphMarks& marks) {
  constexpr double page_width = 1400;
  const std::optional<GraphLayout> layout = GraphLayout::of(model, 20'000, marks.decisions);
  if (!layout) return std::nullopt;
  const GraphPicture down(model, marks, *layout, false);
  const GraphPicture across(model, marks, *layout, true);
  const auto cost = [](const GraphPicture& picture) {
    return picture.height() + 3 * std::max(0.0, picture.width() - page_width);
  };
  return (cost(across) < cost(down) ? across : down).svg();
}

}  // namespace mogbn::detail
