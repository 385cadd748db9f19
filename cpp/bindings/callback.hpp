#pragma once

#include <functional>

namespace tailfolio {

// Runs Python code from inside a `Released` scope, on the thread that opened it.
void call_python(const std::function<void()>& code);

}  // namespace tailfolio
