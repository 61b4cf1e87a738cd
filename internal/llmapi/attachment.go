package llmapi

import (
	"bytes"
	"encoding/base64"
	"strings"

	"github.com/routerd/routerd/internal/jsonscan"
)

// Providers count attachments by rules of their own, so these are round figures that span them.
const (
	imageTokens, imageTokensHigh = 1000, 2500 // a photograph, once the provider has scaled it down
	lowDetailImageTokens         = 85
	pageTokens, pageTokensHigh   = 1500, 3000 // a page's text and its picture

	// Audio is 10 to 32 tokens a second, and 16 to 64 KB. Video has about the same ratio.
	recordingBytesPerToken, recordingBytesPerTokenHigh = 1500, 500
	textFileBytesPerToken, textFileBytesPerTokenHigh   = 4, 2

	// Where a PDF's index is compressed, its size stands for its pages, up to a point: scans are huge.
	bytesPerPage, maxGuessedPages = 100 << 10, 30
	// unseenBytes stands for a file that is given by its address or id.
	unseenBytes = 512 << 10
)

// attachment is a part's image, document or recording. A part's type may come after its data,
// so what it is becomes known only at the part's end.
type attachment struct {
	data      jsonscan.Text // base64, an address or plain text
	mediaType string
	lowDetail bool
	inline    bool // it is plain text, or made of other parts
}

// readAttachmentMember reports false, and reads nothing, if the member is not about an attachment.
func (p *prompt) readAttachmentMember(into *attachment, key string) bool {
	switch s := p.json; key {
	case "media_type", "mimeType", "mime_type":
		into.mediaType = s.Text().String()
	case "detail":
		into.lowDetail = s.Text() == "low"
	case "source", "data", "url", "result", "file", "file_data", "fileData", "file_url", "file_uri", "fileUri",
		"image_url", "input_audio", "audio_url", "video_url", "inlineData", "inline_data":
		switch s.Peek() {
		case '"':
			p.size.AddJSON(into.data) // two cannot both be the attachment
			into.data = s.Text()
		case '{':
			for inner := range s.Members {
				switch {
				case inner == "content":
					into.inline = true
					p.readAside()
				case inner == "type" && s.Peek() == '"':
					into.inline = s.Text() == "text" || into.inline
				case !p.readAttachmentMember(into, inner):
					p.countValue(s)
				}
			}
		default:
			return false
		}
	default:
		return false
	}
	return true
}

func (p *prompt) countAttachment(kind string, a attachment) {
	if kind == "" && a == (attachment{}) {
		return
	}
	const maxDataURLHead = 128
	data := string(a.data)
	if head, _, found := strings.Cut(data[:min(len(data), maxDataURLHead)], ","); found && strings.HasPrefix(head, "data:") {
		a.mediaType, data = strings.ReplaceAll(head[len("data:"):], `\/`, "/"), data[len(head)+1:]
	}
	size := base64.StdEncoding.DecodedLen(len(data))
	if data == "" || strings.Contains(data[:min(len(data), len("https:"))], ":") {
		size = unseenBytes
	}

	switch media := mediaOf(kind, a); media {
	case "image":
		p.useIf(kind != "image_generation_call", usesVision)
		if a.lowDetail {
			p.size.AddTokens(lowDetailImageTokens, lowDetailImageTokens)
		} else {
			p.size.AddTokens(imageTokens, imageTokensHigh)
		}
	case "audio", "video":
		p.useIf(media == "audio", usesAudio)
		p.useIf(media == "video", usesVision)
		p.size.AddTokens(1+size/recordingBytesPerToken, 1+size/recordingBytesPerTokenHigh)
	case "pdf":
		p.useIf(true, usesPDF)
		pages := countPages(data)
		if pages == 0 {
			pages = min(1+size/bytesPerPage, maxGuessedPages)
		}
		p.size.AddTokens(pages*pageTokens, pages*pageTokensHigh)
	case "text file":
		if size == unseenBytes {
			size = pageTokensHigh * textFileBytesPerToken
		}
		p.size.AddTokens(size/textFileBytesPerToken, size/textFileBytesPerTokenHigh)
	default:
		p.size.AddJSON(a.data)
	}
}

// mediaOf returns image, audio, video, pdf or "text file", which is encoded. Anything else is plain text.
func mediaOf(kind string, a attachment) string {
	switch kind {
	case "image", "image_url", "input_image", "computer_screenshot", "image_generation_call":
		return "image"
	case "input_audio", "audio_url":
		return "audio"
	case "input_video", "video_url":
		return "video"
	case "document":
		if a.inline {
			return ""
		}
		return "pdf"
	case "file", "input_file":
	default:
		if a.mediaType == "" {
			return ""
		}
	}
	switch family, _, _ := strings.Cut(a.mediaType, "/"); {
	case family == "image", family == "audio", family == "video":
		return family
	case family == "text", strings.Contains(a.mediaType, "json"):
		return "text file"
	}
	return "pdf"
}

// countPages counts the page objects of a PDF in base64, a block at a time.
func countPages(encoded string) (pages int) {
	const block, overlap = 4096, 16 // in base64, so multiples of 4; the overlap is longer than a marker
	var in [block + overlap]byte
	var out [len(in)]byte
	for ; encoded != ""; encoded = encoded[min(len(encoded), block):] {
		n, err := base64.StdEncoding.Decode(out[:], in[:copy(in[:], encoded)])
		if err != nil {
			return 0
		}
		const marker = "/Page"
		for at := 0; ; at += len(marker) {
			found := bytes.Index(out[at:n], []byte(marker))
			if at += found; found < 0 || at >= base64.StdEncoding.DecodedLen(block) || at+len(marker) == n {
				break
			}
			if next := out[at+len(marker)]; next <= ' ' || next == '/' || next == '>' { // not /Pages or /PageMode
				pages++
			}
		}
	}
	return pages
}
