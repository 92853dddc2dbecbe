#pragma once

#include <cmath>
#include <initializer_list>
#include <iomanip>
#include <iostream>
#include <numbers>
#include <optional>
#include <string_view>

// The table that the programs for the paper's sections print.

inline void print_columns(std::initializer_list<const char*> columns) {
  std::cout << std::setw(22) << "";
  for (const char* column : columns) std::cout << std::setw(11) << column;
  std::cout << '\n';
}

/// The paper's figure is text, to keep its digits.
inline void print_figures(std::string_view what, std::string_view paper,
                          std::initializer_list<std::optional<double>> figures) {
  std::cout << std::left << std::setw(22) << what << std::right << std::setw(11) << paper << std::fixed
            << std::setprecision(5);
  for (const std::optional<double>& figure : figures) {
    if (figure) {
      std::cout << std::setw(11) << *figure;
    } else {
      std::cout << std::setw(11) << "-";
    }
  }
  std::cout << '\n';
}

inline void print_heading(std::string_view title) {
  std::cout << title << "\n\n";
  print_columns({"paper", "by hand", "automatic", "exact"});
}

inline void print_row(std::string_view what, std::string_view paper, double by_hand,
                      std::optional<double> automatic = {}, std::optional<double> exact = {}) {
  print_figures(what, paper, {by_hand, automatic, exact});
}

/// The exact column for section 6, given D = d.
struct Section6Truth {
  double a_and_d = 0.6 * with_d(1, 1, 0);
  double evidence = a_and_d + 0.4 * with_d(-1, 0.5, 0);
  double mean = (0.6 * with_d(1, 1, 1) + 0.4 * with_d(-1, 0.5, 1)) / evidence;

  /// E[B^power P(d | B)] for a Gaussian B, by the trapezoid rule.
  static double with_d(double centre, double sd, int power) {
    double sum = 0;
    for (int i = -100; i <= 100; ++i) {
      const double b = centre + sd * i / 10;
      sum += std::pow(b, power) * std::exp(-i * i / 200.0) / (1 + std::exp(-2 * b - 0.5));
    }
    return sum / 10 / std::sqrt(2 * std::numbers::pi);
  }
};
