#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <map>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/decide/diagram.hpp>

#include "support/draws.hpp"

// Random discrete diagrams, and two ways to solve them that use none of the library's code.
namespace plain_diagram {

using States = std::vector<std::size_t>;

struct Item {
  enum class Kind : std::uint8_t { chance, decision, utility };
  Kind kind = Kind::chance;
  std::size_t size = 1;
  /// For a decision, what it is the first to know.
  std::vector<std::size_t> parents{};
  std::vector<double> table{};
};

/// One state of every node, with its probability given the decisions, and its total utility.
struct World {
  States states;
  double chance = 1;
  double utility = 0;
};

inline std::string name_of(std::size_t node) { return "N" + std::to_string(node); }
inline std::string state_name(std::size_t state) { return "s" + std::to_string(state); }

/// Parents come first.
class Diagram {
 public:
  std::vector<Item> items;

  /// The first two nodes are chance nodes, so no decision causes them.
  Diagram(std::uint64_t seed, std::size_t chances, std::size_t decisions, std::size_t most_states) {
    simulated::Draws draws(seed);
    while (chances + decisions > 0) {
      const bool decides = items.size() >= 2 && draws.pick(chances + decisions) < decisions;
      --(decides ? decisions : chances);
      add(decides ? Item::Kind::decision : Item::Kind::chance, 2 + draws.pick(most_states - 1),
          draws.pick(decides ? 2 : 3), items.size(), draws);
    }
    const std::size_t nodes = items.size();
    for (int k = 0; k < 3; ++k) add(Item::Kind::utility, 1, 3, nodes, draws);
  }

  /// The nodes are listed backwards, but for the decisions, whose order the arcs may leave open.
  [[nodiscard]] mogbn::InfluenceDiagram built() const {
    std::vector<mogbn::Node> nodes;
    std::vector<mogbn::Decision> decisions;
    std::vector<std::string> utilities;
    for (std::size_t i = 0; i < items.size(); ++i) {
      const Item& item = items[i];
      mogbn::Node node{.name = name_of(i)};
      for (const std::size_t parent : item.parents) node.given.push_back(name_of(parent));
      for (std::size_t s = 0; item.kind != Item::Kind::utility && s < item.size; ++s)
        node.states.push_back(state_name(s));
      if (item.kind == Item::Kind::chance) node.table.assign(item.table.begin(), item.table.end());
      if (item.kind == Item::Kind::decision) decisions.push_back({node.name, std::exchange(node.given, {})});
      if (item.kind == Item::Kind::utility) {
        node.expressions.assign(item.table.begin(), item.table.end());
        utilities.push_back(node.name);
      }
      nodes.insert(item.kind == Item::Kind::decision ? nodes.end() : nodes.begin(), std::move(node));
    }
    return mogbn::InfluenceDiagram(nodes, decisions, utilities);
  }

  [[nodiscard]] std::vector<World> worlds() const {
    std::vector<World> all(1);
    for (const Item& item : items) {
      std::vector<World> next;
      for (const World& world : all) {
        const std::size_t row = number(item.parents, world.states);
        for (std::size_t s = 0; s < item.size; ++s) {
          World own = world;
          own.states.push_back(s);
          if (item.kind == Item::Kind::chance) own.chance *= item.table[row * item.size + s];
          if (item.kind == Item::Kind::utility) own.utility += item.table[row];
          if (own.chance > 0) next.push_back(std::move(own));
        }
      }
      all = std::move(next);
    }
    return all;
  }

  /// Each decision with all that it knows, if the first also knows `known`.
  [[nodiscard]] std::vector<std::pair<std::size_t, States>> stages(States known = {}) const {
    std::vector<std::pair<std::size_t, States>> all;
    for (std::size_t i = 0; i < items.size(); ++i) {
      if (items[i].kind != Item::Kind::decision) continue;
      for (const std::size_t parent : items[i].parents) {
        if (std::ranges::count(known, parent) == 0) known.push_back(parent);
      }
      all.emplace_back(i, known);
      known.push_back(i);
    }
    return all;
  }

  /// The most that any combination of policies gains.
  [[nodiscard]] double by_all_policies() const {
    const auto all = stages();
    std::vector<std::size_t> firsts;
    States sizes;  // Of each entry of each policy.
    for (const auto& [decision, known] : all) {
      firsts.push_back(sizes.size());
      sizes.resize(sizes.size() + rows(known), items[decision].size);
    }
    const std::vector<World> possible = worlds();
    double best = -std::numeric_limits<double>::infinity();
    for (States chosen(sizes.size());;) {
      double total = 0;
      for (const World& world : possible) {
        std::size_t k = 0;
        while (k < all.size() && chosen[firsts[k] + number(all[k].second, world.states)] == world.states[all[k].first])
          ++k;
        if (k == all.size()) total += world.chance * world.utility;
      }
      best = std::max(best, total);
      std::size_t j = 0;
      while (j < sizes.size() && ++chosen[j] == sizes[j]) chosen[j++] = 0;
      if (j == sizes.size()) return best;
    }
  }

  /// Rolls the decision tree of some worlds back. The result is weighted by their probability.
  [[nodiscard]] double by_tree(const std::vector<World>& some, const States& extra = {}, std::size_t k = 0) const {
    const auto all = stages(extra);
    double total = 0;
    if (k == all.size()) {
      for (const World& world : some) total += world.chance * world.utility;
      return total;
    }
    std::map<std::size_t, std::map<std::size_t, std::vector<World>>> branches;
    for (const World& world : some)
      branches[number(all[k].second, world.states)][world.states[all[k].first]].push_back(world);
    for (const auto& [seen, options] : branches) {
      double best = -std::numeric_limits<double>::infinity();
      for (const auto& [option, own] : options) best = std::max(best, by_tree(own, extra, k + 1));
      total += best;
    }
    return total;
  }

 private:
  [[nodiscard]] std::size_t rows(const States& nodes) const {
    std::size_t count = 1;
    for (const std::size_t node : nodes) count *= items[node].size;
    return count;
  }
  [[nodiscard]] std::size_t number(const States& nodes, const States& states) const {
    std::size_t row = 0;
    for (const std::size_t node : nodes) row = row * items[node].size + states[node];
    return row;
  }

  /// Some later states of a chance node are impossible.
  void add(Item::Kind kind, std::size_t size, std::size_t parents, std::size_t among, simulated::Draws& draws) {
    Item item{kind, size};
    for (; among > 0 && parents > 0; --parents) {
      if (const std::size_t one = draws.pick(among); std::ranges::count(item.parents, one) == 0)
        item.parents.push_back(one);
    }
    for (std::size_t row = rows(item.parents); kind != Item::Kind::decision && row > 0; --row) {
      std::vector<double> entries(size);
      double total = 0;
      for (std::size_t s = 0; s < size; ++s) total += entries[s] = s > 0 && draws.chance(0.15) ? 0 : draws.uniform();
      for (const double entry : entries)
        item.table.push_back(kind == Item::Kind::utility ? 20 * entry - 10 : entry / total);
    }
    items.push_back(std::move(item));
  }
};

}  // namespace plain_diagram
