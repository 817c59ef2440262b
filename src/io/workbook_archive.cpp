#include "io/workbook_archive.hpp"

#include <expat.h>
#include <minizip/unzip.h>

#include <algorithm>
#include <exception>
#include <utility>
#include <vector>

#include "io/limits.hpp"
#include "io/text.hpp"

namespace shoal::io {
namespace {

/// Without the prefix of its XML namespace.
std::string_view local_name(std::string_view name) { return name.substr(name.find(':') + 1); }

/// Expat is C, so an exception is held here until it has returned.
class XmlStream {
 public:
  explicit XmlStream(const XmlVisitor& visitor) : visitor_(visitor) {
    XML_SetUserData(parser_.get(), this);
    XML_SetElementHandler(parser_.get(), on_open, on_close);
    XML_SetCharacterDataHandler(parser_.get(), on_text);
    // No workbook has a document type, and its entities could swell without limit.
    XML_SetStartDoctypeDeclHandler(parser_.get(), [](void* self, const char*, const char*, const char*, int) {
      XML_StopParser(static_cast<XmlStream*>(self)->parser_.get(), XML_FALSE);
    });
  }

  /// An empty piece ends the document. False if it is not XML.
  bool take(std::string_view piece) {
    const XML_Status status =
        XML_Parse(parser_.get(), piece.data(), static_cast<int>(piece.size()), piece.empty() ? 1 : 0);
    if (failure_) std::rethrow_exception(failure_);
    return status == XML_STATUS_OK;
  }

 private:
  static constexpr std::size_t kLongestText = 32'767;  // Excel's own limit for a cell.
  static constexpr int kDeepest = 64;

  template <class Action>
  static void guarded(void* data, const Action& action) {
    XmlStream& self = *static_cast<XmlStream*>(data);
    try {
      if (!self.failure_) action(self);
    } catch (...) {
      self.failure_ = std::current_exception();
    }
    if (self.failure_ || self.depth_ > kDeepest) XML_StopParser(self.parser_.get(), XML_FALSE);
  }
  static void on_open(void* data, const char* name, const char** attributes) {
    guarded(data, [&](XmlStream& self) {
      ++self.depth_;
      self.text_.clear();
      if (self.visitor_.open) self.visitor_.open({local_name(name), attributes});
    });
  }
  static void on_close(void* data, const char* name) {
    guarded(data, [&](XmlStream& self) {
      --self.depth_;
      if (self.visitor_.close) self.visitor_.close(local_name(name), self.text_);
    });
  }
  static void on_text(void* data, const char* text, int size) {
    guarded(data, [&](XmlStream& self) {
      if (self.text_.size() < kLongestText) self.text_.append(text, size);
    });
  }

  const XmlVisitor& visitor_;
  std::unique_ptr<XML_ParserStruct, void (*)(XML_Parser)> parser_{XML_ParserCreate(nullptr), XML_ParserFree};
  std::exception_ptr failure_;
  std::string text_;
  int depth_ = 0;
};

}  // namespace

std::string XmlElement::operator[](std::string_view wanted) const {
  for (const char** pair = attributes; *pair != nullptr; pair += 2) {
    if (local_name(pair[0]) == wanted) return pair[1];
  }
  return {};
}

/// A file in memory, behind the functions by which minizip reads one.
struct WorkbookArchive::MemoryFile {
  std::string_view bytes;
  std::size_t position = 0;

  static MemoryFile& of(void* stream) { return *static_cast<MemoryFile*>(stream); }

  zlib_filefunc64_def functions() {
    zlib_filefunc64_def all{};
    all.opaque = this;
    all.zopen64_file = [](void* self, const void*, int) { return self; };
    all.zread_file = [](void*, void* stream, void* buffer, uLong size) {
      MemoryFile& file = of(stream);
      const std::size_t count = file.bytes.copy(static_cast<char*>(buffer), size, file.position);
      file.position += count;
      return static_cast<uLong>(count);
    };
    all.ztell64_file = [](void*, void* stream) { return static_cast<ZPOS64_T>(of(stream).position); };
    all.zseek64_file = [](void*, void* stream, ZPOS64_T offset, int origin) {
      MemoryFile& file = of(stream);
      const std::size_t start = origin == ZLIB_FILEFUNC_SEEK_SET   ? 0
                                : origin == ZLIB_FILEFUNC_SEEK_CUR ? file.position
                                                                   : file.bytes.size();
      if (offset > file.bytes.size() - start) return -1L;
      file.position = start + offset;
      return 0L;
    };
    all.zclose_file = all.zerror_file = [](void*, void*) { return 0; };
    return all;
  }
};

WorkbookArchive::WorkbookArchive(std::string name, std::string_view bytes)
    : name_(std::move(name)), file_(std::make_unique<MemoryFile>(MemoryFile{bytes})), zip_(nullptr, unzClose) {
  zlib_filefunc64_def functions = file_->functions();
  zip_.reset(unzOpen2_64("", &functions));
  if (!zip_) refuse_damaged();
}

WorkbookArchive::~WorkbookArchive() = default;

void WorkbookArchive::visit(const std::string& document, const XmlVisitor& visitor) {
  constexpr int kAnyLetterCase = 2;
  if (unzLocateFile(zip_.get(), document.c_str(), kAnyLetterCase) != UNZ_OK || unzOpenCurrentFile(zip_.get()) != UNZ_OK)
    refuse_damaged();
  XmlStream stream(visitor);
  // Large, because Expat starts a token again for each piece that it spans.
  std::vector<char> piece(1U << 20U);
  for (int size = 1; size > 0;) {
    size = unzReadCurrentFile(zip_.get(), piece.data(), static_cast<unsigned>(piece.size()));
    unpacked_ += std::max(size, 0);
    if (unpacked_ > kMaxUnpackedBytes)
      refuse({name_}, "the workbook unpacks to more than {} MB, which is the limit. Save the sheet alone.",
             kMaxUnpackedBytes >> 20U);
    if (size < 0 || !stream.take({piece.data(), static_cast<std::size_t>(size)})) refuse_damaged();
  }
  if (unzCloseCurrentFile(zip_.get()) != UNZ_OK) refuse_damaged();
}

void WorkbookArchive::refuse_damaged() const {
  refuse({name_}, "this is not a whole .xlsx workbook. Open it in a spreadsheet, and save it as .xlsx or CSV.");
}

}  // namespace shoal::io
