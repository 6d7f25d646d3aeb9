#include "control/io/http_client.h"

#include <curl/curl.h>

#include <array>
#include <memory>

namespace sosgate {
namespace {

constexpr size_t max_response_bytes = size_t{64} << 20;

struct Transfer {
  static size_t receive(char* data, size_t /*one*/, size_t size, void* context) {
    auto& [call, body] = *static_cast<Transfer*>(context);
    body.append(data, size);
    return body.size() <= max_response_bytes && (!call.wants_more || call.wants_more(body)) ? size : 0;
  }
  static int is_cancelled(void* context, curl_off_t /*unused*/, curl_off_t /*unused*/, curl_off_t /*unused*/,
                          curl_off_t /*unused*/) {
    const std::atomic<bool>* cancelled = static_cast<Transfer*>(context)->call.cancelled;
    return cancelled != nullptr && *cancelled ? 1 : 0;
  }

  const HttpCall& call;
  std::string body;
};

}  // namespace

tl::expected<HttpResponse, std::string> perform(const HttpCall& call) {
  const std::unique_ptr<CURL, decltype(&curl_easy_cleanup)> curl{curl_easy_init(), curl_easy_cleanup};
  std::unique_ptr<curl_slist, decltype(&curl_slist_free_all)> headers{
      curl_slist_append(nullptr, "Content-Type: application/json"), curl_slist_free_all};
  if (!curl || !headers) {
    throw std::bad_alloc();
  }
  for (const std::string& header : call.headers) {
    curl_slist_append(headers.get(), header.c_str());
  }
  const auto set = [&](CURLoption option, auto value) { curl_easy_setopt(curl.get(), option, value); };
  const auto set_if_given = [&](CURLoption option, const std::string& text) {
    if (!text.empty()) {
      set(option, text.c_str());
    }
  };
  Transfer transfer{call, {}};
  std::array<char, CURL_ERROR_SIZE> error{};
  set(CURLOPT_URL, call.url.c_str());
  set(CURLOPT_CUSTOMREQUEST, call.method.c_str());
  set(CURLOPT_HTTPHEADER, headers.get());
  set_if_given(CURLOPT_POSTFIELDS, call.body);
  set_if_given(CURLOPT_UNIX_SOCKET_PATH, call.unix_socket);
  set_if_given(CURLOPT_CAINFO, call.tls.ca_file);
  if (!call.tls.ca_file.empty()) {
    set(CURLOPT_CAPATH, static_cast<const char*>(nullptr));
  }
  set_if_given(CURLOPT_SSLCERT, call.tls.cert_file);
  set_if_given(CURLOPT_SSLKEY, call.tls.key_file);
  set(CURLOPT_PROTOCOLS_STR, "http,https");
  // etcd tells its JSON gateway from gRPC by the HTTP version.
  set(CURLOPT_HTTP_VERSION, long{CURL_HTTP_VERSION_1_1});
  set(CURLOPT_PROXY, "");
  set(CURLOPT_NOSIGNAL, 1L);
  set(CURLOPT_CONNECTTIMEOUT, 3L);
  set(CURLOPT_TIMEOUT, static_cast<long>(call.timeout.count()));
  set(CURLOPT_ERRORBUFFER, error.data());
  set(CURLOPT_WRITEFUNCTION, &Transfer::receive);
  set(CURLOPT_WRITEDATA, &transfer);
  set(CURLOPT_XFERINFOFUNCTION, &Transfer::is_cancelled);
  set(CURLOPT_XFERINFODATA, &transfer);
  set(CURLOPT_NOPROGRESS, 0L);

  if (const CURLcode result = curl_easy_perform(curl.get()); result != CURLE_OK) {
    const bool has_detail = error[0] != 0 && result != CURLE_COULDNT_CONNECT;
    return tl::make_unexpected(has_detail ? error.data() : curl_easy_strerror(result));
  }
  long status = 0;
  curl_easy_getinfo(curl.get(), CURLINFO_RESPONSE_CODE, &status);
  return HttpResponse{static_cast<unsigned>(status), std::move(transfer.body)};
}

}  // namespace sosgate
