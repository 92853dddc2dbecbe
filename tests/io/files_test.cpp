#include <array>
#include <csignal>
#include <cstddef>
#include <filesystem>
#include <fstream>
#include <iterator>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <sys/resource.h>
#include <catch2/catch.hpp>

#include <mogbn/io/files.hpp>

#include "model_files.hpp"

namespace {

using namespace model_files;
namespace fs = std::filesystem;

/// Of UTF-8 text with no character past U+00FF.
std::string as_latin_1(std::string_view text) {
  std::string bytes;
  for (std::size_t i = 0; i < text.size(); ++i)
    bytes += text[i] == '\xC3' ? static_cast<char>(text[++i] | 0x40) : text[i];
  return bytes;
}

std::string as_utf_16(std::string_view text, bool little) {
  std::string bytes;
  for (const char c : as_latin_1(text)) bytes += {little ? c : '\0', little ? '\0' : c};
  return bytes;
}

std::string with_line_ends(std::string_view text, std::string_view end) {
  std::string bytes;
  for (const char& c : text) bytes += c == '\n' ? end : std::string_view(&c, 1);
  return bytes;
}

TEST_CASE("a model file means the same in every encoding and with every line end") {
  const std::string name =
      GENERATE("every_feature.json", "boiler.net", "kiln.oobn", "pump.xdsl", "garden.bif", "cellar.bifxml");
  const std::string text = sample(name);
  const mogbn::Network<> clean = mogbn::load(sample_path(name));
  const ModelFolder folder;
  for (const std::string& bytes :
       {"\xEF\xBB\xBF" + text, as_latin_1(text), "\xFF\xFE" + as_utf_16(with_line_ends(text, "\r\n"), true),
        "\xFE\xFF" + as_utf_16(text, false), as_utf_16(text, true), with_line_ends(text, "\r\n"),
        with_line_ends(text, "\r")}) {
    CAPTURE(name, bytes.substr(0, 8));
    const mogbn::Network<> net = mogbn::load(folder.with(name, bytes));
    CHECK(mogbn::write_json(net) == mogbn::write_json(clean));
    CHECK(net.nodes().back().line == clean.nodes().back().line);
  }
}

TEST_CASE("Windows-1252 and characters outside the basic plane are decoded") {
  CHECK(mogbn::detail::decode("\x80 \x93ok\x94") == "€ “ok”");
  CHECK(mogbn::detail::decode("\xFF\xFE\x3D\xD8\x11\xDE") == "\U0001F611");
  CHECK_THAT(refusal(mogbn::read_bif<>, "\xFF\xFE\x3D\xD8"), Catch::Contains("ends inside a character"));
  CHECK_THAT(refusal(mogbn::read_bif<>, "\x1F\x8B\x08\x08"), Catch::Contains("compressed"));
  CHECK_THAT(refusal(mogbn::read_bif<>, std::string("net\0work", 8)), Catch::Contains("not text"));
}

TEST_CASE("names in a code page that is not Western are refused, but labels in it do no harm") {
  const std::string cyrillic = "\xEB\xE5\xF2\xEE";
  CHECK(mogbn::read_net(edited(sample("boiler.net"), "Lowest", cyrillic)).size() == 5);
  CHECK(mogbn::read_net(edited(sample("boiler.net"), "summer", "лето")).node("Season").states[0] == "лето");
  CHECK_THAT(refusal(mogbn::read_net<>, edited(sample("boiler.net"), "summer", cyrillic)),
             Catch::StartsWith("node 'Season' (line 19)") && Catch::Contains("save the file as UTF-8"));
  for (const char* const gbk : {"\xCA\xC7", "fr\xA8\xB9h"}) {
    CHECK_THAT(refusal(mogbn::read_net<>, edited(sample("boiler.net"), "summer", gbk)), Catch::Contains("as UTF-8"));
  }
  for (const auto& [latin, name] : {std::pair("gr\xF6\xDF"
                                              "er",
                                              "größer"),
                                    std::pair("20 \xB0", "20 °")}) {
    CHECK(mogbn::read_net(edited(sample("boiler.net"), "summer", latin)).node("Season").states[0] == name);
  }
}

TEST_CASE("a file that is cut short is refused") {
  const auto check = [](const std::string& name, mogbn::Network<> (*read)(std::string_view),
                        std::string_view last_node) {
    const std::string text = sample(name);
    // Before all nodes are declared, what is left lacks the tables.
    for (std::size_t size = text.find(last_node) + 1; size < text.size() - 1; size += 3) {
      CAPTURE(name, size);
      REQUIRE(refusal(read, text.substr(0, size)) != "accepted");
    }
  };
  check("boiler.net", mogbn::read_net, "continuous node");
  check("garden.bif", mogbn::read_bif, "variable");
  check("pump.xdsl", mogbn::read_xdsl, "<?xml");
  check("kiln.oobn", mogbn::read_net, "class Kiln");
  check("cellar.bifxml", mogbn::read_xmlbif, "<?xml");
}

TEST_CASE("in every format a probability that rounding took below 0 is 0, and no other is") {
  const std::vector<std::array<std::string, 3>> files{
      {"a.json", R"({"format": "mogbn-1", "nodes": [{"name": "A", "states": ["a", "b"], "probabilities": [1, )",
       "]}]}"},
      {"a.net", "node A { states = (a b); } potential (A) { data = (1 ", "); }"},
      {"a.bif", "variable A { type discrete [2] {a, b}; } probability (A) { table 1, ", "; }"},
      {"a.xdsl", "<smile><nodes><noisymax id='A'><state/><state/><parameters>1 ",
       "</parameters></noisymax></nodes></smile>"},
      {"a.xml",
       "<BIF><NETWORK><VARIABLE><NAME>A</NAME><OUTCOME>a</OUTCOME><OUTCOME>b</OUTCOME></VARIABLE>"
       "<DEFINITION><FOR>A</FOR><TABLE>1 ",
       "</TABLE></DEFINITION></NETWORK></BIF>"}};
  const ModelFolder folder;
  for (const auto& file : files) {
    const auto read = [&](const std::string& p) { return mogbn::load(folder.with(file[0], file[1] + p + file[2])); };
    CHECK(table_of(read("-1e-69").node("A")) == Numbers{1, 0});
    CHECK_THAT(refusal(read, "-1e-4"), Catch::Contains("is -0.0001, but must be between 0 and 1"));
  }
}

TEST_CASE("load and save go by the extension, and their errors name the file") {
  const ModelFolder folder;
  const auto net = mogbn::load<float>(folder.with("BOILER.NET", sample("boiler.net")));
  for (const char* name : {"a.json", "a.net", "a.xdsl", "a.dot"}) mogbn::save(net, folder.path / name);
  CHECK(bytes_of(folder.path / "a.json") == mogbn::write_json(net));
  CHECK(bytes_of(folder.path / "a.net") == mogbn::write_net(net));
  CHECK(bytes_of(folder.path / "a.xdsl") == mogbn::write_xdsl(net));
  CHECK(bytes_of(folder.path / "a.dot") == mogbn::write_dot(net));

  const auto load = [&](const std::string& name) { return mogbn::load(folder.path / name); };
  const auto save = [&](const std::string& name) { mogbn::save(net, folder.path / name); };
  fs::create_directory(folder.path / "folder.json");
  CHECK_THAT(refusal<mogbn::FileError>(load, "none.json"), Catch::Contains("none.json: cannot read"));
  CHECK_THAT(refusal<mogbn::FileError>(load, "folder.json"), Catch::Contains("folder.json: cannot read"));
  CHECK_THAT(refusal<mogbn::FileError>(load, "a.dot"), Catch::Contains("must end in .json, .net, .oobn, .xdsl, .bif"));
  CHECK_THAT(refusal<mogbn::FileError>(save, "a.bif"), Catch::Contains("must end in .json, .net, .xdsl, .xml"));
  CHECK_THAT(refusal<mogbn::FileError>(save, "none/a.json"), Catch::Contains("a.json: cannot write"));
  CHECK_THAT(refusal<mogbn::FileError>(save, "folder.json"), Catch::Contains("folder.json: cannot write"));
}

TEST_CASE("a failed write leaves the existing file whole, and nothing beside it") {
  const ModelFolder folder;
  const mogbn::Network<> net = mogbn::load(sample_path("every_feature.json"));
  const auto save = [&](const std::string& name) { mogbn::save(net, folder.path / name); };
  const fs::path json = folder.with("old.json", "old");
  const fs::path hugin = folder.with("old.net", "old");
  CHECK_THAT(refusal<mogbn::FileError>(save, "old.net"), Catch::Contains("NET cannot express"));
  const fs::path xml = folder.with("old.xml", "old");
  for (const char* const name : {"old.xml", "new.xmlbif"}) {
    CHECK_THAT(refusal<mogbn::FileError>(save, name), Catch::Matches(".*: node '.*: it is continuous, but XMLBIF .*"));
  }

  // As on a full disk, the write fails part of the way.
  rlimit usual{};
  REQUIRE(getrlimit(RLIMIT_FSIZE, &usual) == 0);
  const rlimit small{100, usual.rlim_max};
  const auto handler = std::signal(SIGXFSZ, SIG_IGN);
  setrlimit(RLIMIT_FSIZE, &small);
  const std::string message = refusal<mogbn::FileError>(save, "old.json");
  setrlimit(RLIMIT_FSIZE, &usual);
  std::signal(SIGXFSZ, handler);

  CHECK_THAT(message, Catch::Contains("old.json: cannot write"));
  CHECK(bytes_of(json) == "old");
  CHECK(bytes_of(hugin) == "old");
  CHECK(bytes_of(xml) == "old");
  CHECK(std::distance(fs::directory_iterator(folder.path), fs::directory_iterator()) == 3);
}

TEST_CASE("saving keeps a link and the file's permissions") {
  const ModelFolder folder;
  const fs::path file = folder.with("private.json", "old");
  const fs::perms owner = fs::perms::owner_read | fs::perms::owner_write;
  fs::permissions(file, owner);
  fs::create_symlink(file, folder.path / "link.json");
  mogbn::save(mogbn::load(sample_path("garden.bif")), folder.path / "link.json");
  CHECK(fs::is_symlink(folder.path / "link.json"));
  CHECK(fs::status(file).permissions() == owner);
  CHECK(mogbn::load(file).size() == 4);
}

TEST_CASE("DOT has the paper's borders, and users' text stays text") {
  mogbn::Network<> net;
  net.set_title("\"]; x");
  const auto a = net.discrete("<b>&lt;", {"x", "y"}, mogbn::logits(0, 0));
  const auto x = net.continuous("a\\N\nb\\", {a}, {0, mogbn::uniform(0, 1)});
  net.continuous("=1+1", mogbn::normal(x * x, 0));
  CHECK(mogbn::write_dot(net) == R"(digraph {
  label="\"]; x";
  labelloc=t;
  n0 [label="<b>&amp;lt;", peripheries=1];
  n1 [label="a\\N\nb\\", peripheries=2];
  n2 [label="=1+1", peripheries=3];
  n0 -> n1;
  n1 -> n2;
}
)");
}

}  // namespace
