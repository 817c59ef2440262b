// A workbook is a zip archive of XML documents. minizip unpacks them, and Expat reads them as a stream.
#pragma once

#include <functional>
#include <memory>
#include <string>
#include <string_view>

namespace shoal::io {

/// Names are given without the prefix of their XML namespace.
struct XmlElement {
  std::string_view name;
  const char** attributes = nullptr;

  /// Empty if it has no such attribute.
  std::string operator[](std::string_view wanted) const;
};

struct XmlVisitor {
  std::function<void(const XmlElement&)> open;
  /// Gets the element's name, and its text if it has no elements in it.
  std::function<void(std::string_view, const std::string&)> close;
};

class WorkbookArchive {
 public:
  /// `bytes` must outlive this.
  WorkbookArchive(std::string name, std::string_view bytes);
  WorkbookArchive(const WorkbookArchive&) = delete;
  WorkbookArchive& operator=(const WorkbookArchive&) = delete;
  ~WorkbookArchive();

  /// Refuses a document that is absent or damaged, or that takes the bytes unpacked so far over the limit.
  void visit(const std::string& document, const XmlVisitor& visitor);

  [[noreturn]] void refuse_damaged() const;

 private:
  struct MemoryFile;

  std::string name_;
  std::unique_ptr<MemoryFile> file_;
  std::unique_ptr<void, int (*)(void*)> zip_;
  std::size_t unpacked_ = 0;
};

}  // namespace shoal::io
