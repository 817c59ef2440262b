#pragma once

namespace shoal::platform {

enum class System : char { kLinux, kMac, kWindows };

#if defined(_WIN32)
inline constexpr System kSystem = System::kWindows;
#elif defined(__APPLE__)
inline constexpr System kSystem = System::kMac;
#else
inline constexpr System kSystem = System::kLinux;
#endif

}  // namespace shoal::platform
