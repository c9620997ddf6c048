// Complex and dual numbers over any scalar, Lanes included. Each offers the arithmetic that the
// filter uses: sums, products, reciprocal(), and a double on the right of + and *.
#pragma once

#include "core/simd/lanes.h"

namespace driftcast {

template <class S>
struct Complex {
  S real;
  S imag;

  DRIFTCAST_INLINE friend Complex operator+(const Complex& a, const Complex& b) {
    return {a.real + b.real, a.imag + b.imag};
  }
  DRIFTCAST_INLINE friend Complex operator-(const Complex& a, const Complex& b) {
    return {a.real - b.real, a.imag - b.imag};
  }
  DRIFTCAST_INLINE friend Complex operator*(const Complex& a, const Complex& b) {
    return {a.real * b.real - a.imag * b.imag, a.real * b.imag + a.imag * b.real};
  }
  DRIFTCAST_INLINE friend Complex operator-(const Complex& a) { return {-a.real, -a.imag}; }
  DRIFTCAST_INLINE friend Complex operator+(const Complex& a, double b) {
    return {a.real + b, a.imag};
  }
  DRIFTCAST_INLINE friend Complex operator*(const Complex& a, double b) {
    return {a.real * b, a.imag * b};
  }
  DRIFTCAST_INLINE friend Complex reciprocal(const Complex& a) {
    const S scale = reciprocal(a.real * a.real + a.imag * a.imag);
    return {a.real * scale, -(a.imag * scale)};
  }
};

// A value and its derivative with respect to one input.
template <class S>
struct Dual {
  S value;
  S slope;

  DRIFTCAST_INLINE friend Dual operator+(const Dual& a, const Dual& b) {
    return {a.value + b.value, a.slope + b.slope};
  }
  DRIFTCAST_INLINE friend Dual operator-(const Dual& a, const Dual& b) {
    return {a.value - b.value, a.slope - b.slope};
  }
  DRIFTCAST_INLINE friend Dual operator*(const Dual& a, const Dual& b) {
    return {a.value * b.value, a.value * b.slope + a.slope * b.value};
  }
  DRIFTCAST_INLINE friend Dual operator-(const Dual& a) { return {-a.value, -a.slope}; }
  DRIFTCAST_INLINE friend Dual operator+(const Dual& a, double b) { return {a.value + b, a.slope}; }
  DRIFTCAST_INLINE friend Dual operator*(const Dual& a, double b) {
    return {a.value * b, a.slope * b};
  }
  DRIFTCAST_INLINE friend Dual reciprocal(const Dual& a) {
    const S inverse = reciprocal(a.value);
    return {inverse, -(a.slope * inverse * inverse)};
  }
};

}  // namespace driftcast
