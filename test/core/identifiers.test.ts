import { ConstraintDeclarationException } from 'typeorm-bean-validation/core'
import * as id from 'typeorm-bean-validation/identifiers'
import { holderOf } from '../support/beans.js'
import { testVerdicts } from '../support/verdicts.js'

// Every number is a made-up run of digits, with the check digits that it needs.
testVerdicts([
  [
    'CPF',
    id.CPF(),
    ['12345678909', '123.456.789-09'],
    ['12345678908', '12345678917', '11111111111', '123456789-09', '12345678909\n', '', 12345678909],
  ],
  ['CNPJ', id.CNPJ(), ['11222333000181', '11.222.333/0001-81'], ['11222333000182', '00000000000000', '12ABC34501DE35']],
  [
    'CNPJ',
    id.CNPJ({ format: 'ALPHANUMERIC' }),
    ['11222333000181', '12ABC34501DE35', '12.ABC.345/01DE-35'],
    ['12ABC34501DF35', '12abc34501de35'],
  ],
  [
    'TituloEleitoral',
    id.TituloEleitoral(),
    ['123456780396', '111122222887'],
    ['123456780397', '123456790396', '1234 5678 0396'],
  ],
  [
    'NIP',
    id.NIP(),
    ['1234563218', '123-456-32-18', 'PL1234563218'],
    ['1234563219', '1234567890', '123456321', '1234563218x'],
  ],
  ['PESEL', id.PESEL(), ['00222912349', '99123112343'], ['99123112344', '00022912343', '99130112347', '9912311234']],
  ['REGON', id.REGON(), ['123456785', '12345678512347'], ['123456786', '12345678512348', '1234567851']],
  ['INN', id.INN(), ['1234567894', '123456789047'], ['1234567895', '123456789048', '123456789057', '12345678940']],
  ['INN', id.INN({ type: 'INDIVIDUAL' }), ['123456789047'], ['1234567894']],
  ['INN', id.INN({ type: 'JURIDICAL' }), ['1234567894'], ['123456789047']],
  ['KorRRN', id.KorRRN(), ['990101-1234560', '0002298234560'], ['990230-1234560', '991301-1234560', '990101-9234560']],
  ['KorRRN', id.KorRRN({ validateCheckDigit: 'ALWAYS' }), ['990101-1234563'], ['990101-1234560']],
  ['CUIL', id.CUIL(), ['20123456786', '20-12345678-6'], ['20123456787', '30123456781', '20-123456786']],
  ['CUIT', id.CUIT(), ['20123456786', '30-12345678-1'], ['21123456782', '20000000010', '20000000019']],
  ['RUC', id.RUC(), ['1234567-9', '12345679', '123456a-7', 'ABCDEFGH-7'], ['1234567-8', '12-4', '123456B-7']],
])

test.each([
  id.CNPJ({ format: 'numeric' as any }),
  id.INN({ type: 'toString' as any }),
  id.KorRRN({ validateCheckDigit: true as any }),
])('an unknown choice is refused (%#)', (constraint) =>
  expect(() => holderOf(constraint)).toThrow(ConstraintDeclarationException),
)
