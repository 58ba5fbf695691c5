/** The smallest files that a browser shows or plays. */
const ascii = (text: string) => Buffer.from(text, "latin1")

/** One page, filled with red. */
export const pdf = ascii(`%PDF-1.4
1 0 obj <</Type/Catalog/Pages 2 0 R>> endobj
2 0 obj <</Type/Pages/Kids[3 0 R]/Count 1>> endobj
3 0 obj <</Type/Page/Parent 2 0 R/MediaBox[0 0 200 200]/Contents 4 0 R>> endobj
4 0 obj <</Length 27>> stream
1 0 0 rg 0 0 200 200 re f
endstream endobj
trailer <</Root 1 0 R>>
%%EOF
`)

/** A quarter of a second of silence: 8,000 samples a second, of one byte each. */
export const wav = Buffer.concat([
  ascii("RIFF\xf4\x07\0\0WAVEfmt \x10\0\0\0\x01\0\x01\0\x40\x1f\0\0\x40\x1f\0\0\x01\0\x08\0data\xd0\x07\0\0"),
  Buffer.alloc(2000, 128),
])

/** Ten silent frames. */
export const mp3 = Buffer.concat(
  Array.from({ length: 10 }, () => Buffer.concat([ascii("\xff\xfb\x90\x00"), Buffer.alloc(413)])),
)

/** The same behind a tag of 16 KiB, as when it holds a cover. */
export const taggedMp3 = Buffer.concat([ascii("ID3\x03\0\0\0\x01\0\0"), Buffer.alloc(16_384), mp3])
