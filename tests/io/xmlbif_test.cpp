#include <string>
#include <vector>

#include <catch2/catch.hpp>

#include <mogbn/io/xmlbif.hpp>

#include "model_files.hpp"

namespace {

using namespace model_files;

TEST_CASE("an XMLBIF file reads as it is meant") {
  const mogbn::Network<> net = mogbn::read_xmlbif(sample("cellar.bifxml"));
  CHECK(net.title() == "Damp & mould");
  CHECK(net.node("Rain").states == Texts{"<5", "5-12", "12+"});
  CHECK(net.node("Lüfter").states == Texts{"off", "on"});
  CHECK(net.node("Damp wall").given == Texts{"Lüfter", "Rain"});
  CHECK(table_of(net.node("Damp wall")) == Numbers{0.9, 0.1, 0.6, 0.4, 0.2, 0.8, 1, 0, 0.95, 0.05, 0.7, 0.3});
}

TEST_CASE("a bad or unsupported XMLBIF file is refused by node and line") {
  check_refusals(
      mogbn::read_xmlbif, "cellar.bifxml",
      {{"<VARIABLE>", "<VARIABLE TYPE=\"action\">", "node 'Lüfter' (line 26)", "action nodes are not supported"},
       {"\"0.3\"", "\"0.2\"", "line 6", "version '0.2' of XMLBIF is not supported"},
       {"</NETWORK>", "</NETWORK><NETWORK/>", "line 6", "<NETWORK> is given twice"},
       {"</BIF>", "</BIF><BIF/>", "line 47", "a second document"},
       {"</NETWORK>", "<PROBABILITY/></NETWORK>", "line 7", "<PROBABILITY> inside <NETWORK> is not supported"},
       {"<OUTCOME>off", "<OBSERVED/><OUTCOME>off", "node 'Lüfter' (line 26)", "<OBSERVED> inside <VARIABLE>"},
       {"<TABLE>0.5", "<ENTRY/><TABLE>0.5", "node 'Rain' (line 38)", "<ENTRY> inside <DEFINITION>"},
       {"<TABLE>0.5", "<TABLE LOG=\"1\">0.5", "node 'Rain' (line 38)", "the attribute 'LOG' of <TABLE>"},
       {"<TABLE>0.5", "<TABLE/><TABLE>0.5", "node 'Rain' (line 38)", "<TABLE> is given twice"},
       {"<NAME>Rain</NAME>", "", "line 10", "<VARIABLE> needs a <NAME>"},
       {"<NAME>Damp wall", "<NAME>Rain", "node 'Rain' (line 33)", "another node has this name"},
       {">off<", "> <", "node 'Lüfter' (line 26)", "an <OUTCOME> is empty"},
       {">off<", ">on<", "node 'Lüfter' (line 26)", "'on' is listed twice"},
       {">off<", ">&#xD800;<", "node 'Lüfter' (line 26)", "a character that is not allowed"},
       {"<GIVEN>Rain", "<GIVEN>Rian", "node 'Damp wall' (line 17)", "did you mean 'Rain'?"},
       {"<FOR>Lüfter", "<FOR>Rain", "node 'Rain' (line 42)", "two definitions"},
       {"<FOR>Rain</FOR>", "", "line 38", "<DEFINITION> needs a <FOR>"},
       {"</NETWORK>", "<VARIABLE><NAME>A</NAME><OUTCOME>a</OUTCOME></VARIABLE></NETWORK>", "node 'A' (line 46)",
        "it has no <DEFINITION>"},
       {"0.25 0.75", "1", "node 'Lüfter' (line 42)", "1 entries in <TABLE>, but needs 2"},
       {"0.25 0.75", "0,25 0,75", "node 'Lüfter' (line 42)", "but found '0,25'"},
       {"0.25 0.75", "0.25 0.5", "node 'Lüfter' (line 26)", "sum to 0.75"}});
  CHECK_THAT(refusal(mogbn::read_xmlbif<>, sample("pump.xdsl")), Catch::Contains("end in .xdsl"));
}

TEST_CASE("XMLBIF is written with the first parent slowest, and users' text stays text") {
  mogbn::Network<> net;
  const auto a = net.discrete("<A>", {"x & y", "two\nlines"}, mogbn::logits(0, 0));
  net.discrete("B", {"no", "yes"}, {a}, {mogbn::probabilities(0.1, 0.9), mogbn::probabilities(1, 0)});
  const std::string text = mogbn::write_xmlbif(net);
  CHECK_THAT(text, Catch::Contains("<FOR>B</FOR>\n  <GIVEN>&lt;A&gt;</GIVEN>\n  <TABLE>\n    0.1 0.9\n    1 0\n"));
  const mogbn::Network<> again = mogbn::read_xmlbif(text);
  CHECK(again.title().empty());
  CHECK(again.node("<A>").states == Texts{"x & y", "two\nlines"});
  CHECK(table_of(again.node("<A>")) == Numbers{0.5, 0.5});
}

TEST_CASE("what XMLBIF cannot hold is refused by name") {
  const auto write_state = [](const std::string& state) {
    mogbn::Network<> net;
    net.discrete("A", {state}, mogbn::probabilities(1));
    mogbn::write_xmlbif(net);
  };
  for (const char* const state : {"", " a", "a\n", "a\rb", "a\x01", "\xFF"}) {
    CHECK_THAT(refusal<mogbn::FileError>(write_state, state),
               Catch::StartsWith("node 'A'") && Catch::Contains("XMLBIF cannot hold"));
  }
}

}  // namespace
