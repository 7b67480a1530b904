import { XmlDocumentType, XmlElement, type XmlNode, XmlText } from '@rgrove/parse-xml'
import { Parser } from '@rgrove/parse-xml/dist/lib/Parser.js'
import { cached } from '../../support.js'
import { Element } from './element.js'
import { fail, type Origin } from './mistakes.js'
import { type EncodingRule, readText } from './text-file.js'

const MAX_DEPTH = 100
const TOO_DEEP = `elements are nested more than ${MAX_DEPTH} deep`
const NO_CHILDREN: readonly Element[] = []

const DECLARED_ENCODING: EncodingRule = {
  named: (raw) => /^<\?xml\s[^>]*?\bencoding\s*=\s*["']([^"']*)/.exec(raw)?.[1],
  advice: 'name its encoding in the first line: <?xml version="1.0" encoding="…"?>',
}

/** Attributes that speak to XML tools, and not to us. */
const PLUMBING = /^xmlns(?:$|:)|^xml:|:(?:schemaLocation|noNamespaceSchemaLocation)$/

/** The root element, which must have one of the given names. */
export function readXml(file: string, ...rootNames: string[]): Element {
  const root = parse(file, readText(file, DECLARED_ENCODING))
  if (!rootNames.includes(root.name)) fail(root, `expected <${rootNames.join('> or <')}>, but found <${root.name}>`)
  return root
}

/** The parser's own tree takes up to 75 times the size of the file, so each node is converted as soon as it is whole. */
function parse(file: string, text: string): Element {
  const lines = lineNumbersOf(text)
  const originOf = (position: number): Origin => ({ file, line: lines[position] })
  const finished = new Map<XmlNode | null, Element[]>()
  let declarations: Origin | undefined

  class ElementParser extends Parser {
    override addNode(node: XmlNode, position: number): boolean {
      if (node instanceof XmlText) return super.addNode(node, position)
      // The parser never opens what a DOCTYPE points to, and knows no entities but XML's own five.
      if (node instanceof XmlDocumentType && node.internalSubset !== null) declarations = originOf(position)
      if (node instanceof XmlElement) {
        if (depthOf(node) > MAX_DEPTH) fail(originOf(position), TOO_DEEP)
        // A list that has grown has spare room, and its copy has none.
        const element = toElement(node, originOf(position), finished.get(node)?.slice() ?? NO_CHILDREN)
        finished.delete(node)
        cached(finished, node.parent, () => []).push(element)
      }
      return true
    }

    /** Its own error miscounts lines after an emoji, and takes 32 bytes for each character of a long line. */
    override error(problem: string): never {
      const { charIndex } = Reflect.get(this, 'scanner') as { charIndex: number }
      return fail(originOf(charIndex), `malformed XML: ${problem}`)
    }
  }

  try {
    const { document } = new ElementParser(text, { preserveDocumentType: true })
    if (declarations) fail(declarations, 'a DOCTYPE may not declare entities or anything else')
    return finished.get(document)![0]!
  } catch (error) {
    // The parser recurses.
    if ((error as Error).name === 'RangeError') fail({ file }, TOO_DEEP)
    throw error
  }
}

function toElement(node: XmlElement, origin: Origin, children: readonly Element[]): Element {
  const attributes = Object.entries(node.attributes).filter(([name]) => !PLUMBING.test(name))
  // Each version of the standards has a namespace of its own for the same elements, so only local names count.
  const name = node.name.slice(node.name.indexOf(':') + 1)
  return new Element(
    origin,
    name,
    attributes.length > 0 ? Object.fromEntries(attributes) : undefined,
    children,
    node.text,
  )
}

const depthOf = ({ parent }: XmlNode): number => (parent ? depthOf(parent) + 1 : 0)

/** By position in code points, which is how the parser counts. */
function lineNumbersOf(text: string): Uint32Array {
  const lines = new Uint32Array(text.length + 1)
  let [line, position] = [1, 0]
  for (const character of text) lines[position++] = character === '\n' ? line++ : line
  return lines.fill(line, position)
}
