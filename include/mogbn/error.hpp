#pragma once

#include <stdexcept>

#include <mogbn/detail/compilation.hpp>  // Here, so that every source file that uses mogbn carries its mode.

namespace mogbn {

/// The base of every exception that mogbn throws. The message names the node, the value and the rule.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// A network, distribution or argument that breaks a rule.
class ModelError : public Error {
 public:
  using Error::Error;
};

/// A finding that does not fit the network, such as an unknown node or state.
class EvidenceError : public Error {
 public:
  using Error::Error;
};

/// Evidence that the model rules out. The message contains the word "impossible".
class ImpossibleEvidence : public EvidenceError {
 public:
  using EvidenceError::EvidenceError;
};

/// Evidence for which no solver found any probability, without a proof that it has none.
class UnresolvedEvidence : public ImpossibleEvidence {
 public:
  using ImpossibleEvidence::ImpossibleEvidence;
};

/// Work that is past a stated limit, or past a budget before there is any answer.
class LimitError : public Error {
 public:
  using Error::Error;
};

/// A file that cannot be read or written.
class FileError : public Error {
 public:
  using Error::Error;
};

}  // namespace mogbn
