export { BeanValidationModule } from './integrations/nestjs/module.js'
export type { BeanValidationModuleOptions } from './integrations/nestjs/options.js'
export { BeanValidationPipe, type BeanValidationPipeOptions } from './integrations/nestjs/pipe.js'
